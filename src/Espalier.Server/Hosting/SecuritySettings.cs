using System.Net;
using System.Net.Security;

namespace Espalier.Server.Hosting;

/// <summary>The token and TLS settings that the options name, checked not to expose the API by accident.</summary>
public sealed record SecuritySettings(
    string? Token, SslServerAuthenticationOptions? ApiTls, SslServerAuthenticationOptions? OpenFlowTls)
{
    private const int MinTokenLength = 16;

    /// <summary>A second token, which can only read; null for none.</summary>
    internal string? ReadOnlyToken { get; private init; }

    /// <summary>Null if the machine's other users are let in.</summary>
    internal LocalUsers? Users { get; private init; }

    /// <exception cref="InputException">A file is wrong, or the API would be open to the network.</exception>
    public static SecuritySettings Of(ServerOptions options)
    {
        var secured = options.TokenFile is not null && options.ApiTls.IsSet;
        foreach (var (flag, address) in new[] { ("--http", options.Http), ("--grpc", options.Grpc) })
        {
            if (!secured && !options.Insecure && !IPAddress.IsLoopback(address.Address))
            {
                throw new InputException(
                    $"{flag} {address} would let other machines steer the network. Give --token-file, --tls-cert and "
                    + "--tls-key, or say --insecure. To open the metrics alone, use --metrics.");
            }
        }

        if (options.OpenFlowTls is { IsSet: true, Authority: null })
        {
            throw new InputException("TLS for OpenFlow needs --openflow-ca, the authority that signs the switches.");
        }

        var token = options.TokenFile is { } path ? ReadToken(path) : null;
        var readOnlyToken = options.ReadTokenFile is { } second ? ReadToken(second) : null;
        if (readOnlyToken is not null && (token is null || token == readOnlyToken))
        {
            throw new InputException("--read-token-file needs --token-file, with another token that allows changes.");
        }

        return new SecuritySettings(
            token,
            options.ApiTls.IsSet ? options.ApiTls.ForServer() : null,
            options.OpenFlowTls.IsSet ? options.OpenFlowTls.ForServer() : null)
        {
            ReadOnlyToken = readOnlyToken,
            Users = options.Insecure ? null : new LocalUsers(),
        };
    }

    /// <exception cref="InputException">The file cannot be read, or holds no valid token.</exception>
    public static string ReadToken(string path)
    {
        var token = TextFile.Read(path, new DiagnosticBag()).Text.Trim();
        return token.Length >= MinTokenLength && token.All(letter => letter is > ' ' and <= '~')
            ? token
            : throw new InputException(
                $"{path} must hold one token of at least {MinTokenLength} ASCII characters, without spaces. "
                + "'openssl rand -hex 32' makes one.");
    }
}

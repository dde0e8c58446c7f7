using System.Net;
using System.Net.Security;

namespace Espalier.Server;

/// <summary>The secrets that the options name, once it is known that they leave nothing open by accident.</summary>
internal sealed record Security(
    string? Token, SslServerAuthenticationOptions? ApiTls, SslServerAuthenticationOptions? OpenFlowTls)
{
    private const int ShortestToken = 16;

    /// <exception cref="InputException">A file is wrong, or the API would be open to the network.</exception>
    public static Security Of(ServerOptions options)
    {
        var closed = options.TokenFile is not null && options.ApiTls.IsSet;
        foreach (var (flag, address) in new[] { ("--http", options.Http), ("--grpc", options.Grpc) })
        {
            if (!closed && !options.Insecure && !IPAddress.IsLoopback(address.Address))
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

        return new Security(
            options.TokenFile is { } path ? ReadToken(path) : null,
            options.ApiTls.IsSet ? options.ApiTls.ForServer() : null,
            options.OpenFlowTls.IsSet ? options.OpenFlowTls.ForServer() : null);
    }

    /// <exception cref="InputException">The file cannot be read, or holds no fit token.</exception>
    public static string ReadToken(string path)
    {
        var token = TextFile.Read(path, new Findings()).Text.Trim();
        return token.Length >= ShortestToken && token.All(letter => letter is > ' ' and <= '~')
            ? token
            : throw new InputException(
                $"{path} must hold one token of at least {ShortestToken} ASCII characters, without spaces. "
                + "'openssl rand -hex 32' makes one.");
    }
}

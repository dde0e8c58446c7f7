using System.Net.Security;
using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;

namespace Espalier.Server.Primitives;

/// <summary>The PEM files of one end of TLS.</summary>
/// <param name="Flag">The prefix of their command-line options, for error messages.</param>
/// <param name="Authority">The certificate authority that must have signed the peer's certificate.</param>
public sealed record TlsFiles(string Flag, string? Certificate = null, string? Key = null, string? Authority = null)
{
    public bool IsSet => (Certificate ?? Key ?? Authority) is not null;

    /// <summary>With an authority, a client must present a certificate too.</summary>
    /// <exception cref="InputException">A file is missing or wrong.</exception>
    public SslServerAuthenticationOptions ForServer() => new()
    {
        ServerCertificateContext = Identity(),
        ClientCertificateRequired = Authority is not null,
        CertificateChainPolicy = Trust(),
    };

    /// <exception cref="InputException">A file is missing or wrong.</exception>
    public SslClientAuthenticationOptions ForClient() => new()
    {
        ClientCertificateContext = (Certificate ?? Key) is null ? null : Identity(),
        CertificateChainPolicy = Trust(),
    };

    private static T Read<T>(string what, Func<T> read)
    {
        try
        {
            return read();
        }
        catch (Exception failure) when (
            failure is IOException or UnauthorizedAccessException or CryptographicException or ArgumentException)
        {
            throw new InputException($"{what} cannot be used: {failure.Message}");
        }
    }

    private static X509Certificate2Collection ReadAll(string path)
    {
        var certificates = new X509Certificate2Collection();
        certificates.ImportFromPemFile(path);
        return certificates.Count > 0 ? certificates : throw new CryptographicException("It holds no PEM certificate.");
    }

    private SslStreamCertificateContext Identity() => Certificate is null || Key is null
        ? throw new InputException($"TLS needs both {Flag}-cert and {Flag}-key.")
        : Read($"{Flag}-cert {Certificate} with {Flag}-key {Key}", () => SslStreamCertificateContext.Create(
            X509Certificate2.CreateFromPemFile(Certificate, Key), ReadAll(Certificate), offline: true));

    private X509ChainPolicy? Trust()
    {
        if (Authority is null)
        {
            return null;
        }

        // A peer's certificate must not be able to make us fetch anything.
        var policy = new X509ChainPolicy
        {
            TrustMode = X509ChainTrustMode.CustomRootTrust,
            RevocationMode = X509RevocationMode.NoCheck,
            DisableCertificateDownloads = true,
        };
        policy.CustomTrustStore.AddRange(Read($"{Flag}-ca {Authority}", () => ReadAll(Authority)));
        return policy;
    }
}

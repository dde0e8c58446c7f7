using System.Net;
using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;

namespace Espalier.Server.Tests;

/// <summary>A certificate authority that lasts for one test.</summary>
internal sealed class TestAuthority : IDisposable
{
    private static readonly DateTimeOffset Yesterday = DateTimeOffset.UtcNow.AddDays(-1);

    private readonly ScratchFolder folder = new();
    private readonly ECDsa key = ECDsa.Create(ECCurve.NamedCurves.nistP256);
    private readonly X509Certificate2 root;

    public TestAuthority()
    {
        var request = new CertificateRequest($"CN={Guid.NewGuid()}", key, HashAlgorithmName.SHA256);
        request.CertificateExtensions.Add(X509BasicConstraintsExtension.CreateForCertificateAuthority());
        root = request.CreateSelfSigned(Yesterday, Yesterday.AddDays(3));
        File = folder.Write("ca.pem", root.ExportCertificatePem());
    }

    public string File { get; }

    /// <summary>A certificate for 127.0.0.1, whose holder trusts this authority.</summary>
    public TlsFiles Issue(string name)
    {
        using var own = ECDsa.Create(ECCurve.NamedCurves.nistP256);
        var request = new CertificateRequest($"CN={name}", own, HashAlgorithmName.SHA256);
        var names = new SubjectAlternativeNameBuilder();
        names.AddIpAddress(IPAddress.Loopback);
        request.CertificateExtensions.Add(names.Build());
        using var issued = request.Create(root, Yesterday, Yesterday.AddDays(2), Guid.NewGuid().ToByteArray());
        return new TlsFiles(
            "--tls",
            folder.Write($"{name}.pem", issued.ExportCertificatePem()),
            folder.Write($"{name}.key", own.ExportPkcs8PrivateKeyPem()),
            File);
    }

    public void Dispose()
    {
        root.Dispose();
        key.Dispose();
        folder.Dispose();
    }
}

namespace Espalier.Server.Tests;

/// <summary>Starts a real etcd of one member, with short timers.</summary>
internal static class EtcdProcess
{
    public static ChildProcess Start(
        string dataFolder, string url, string peerUrl, params string[] more) => new("etcd", [
        $"--data-dir={dataFolder}",
        $"--listen-client-urls={url}",
        $"--advertise-client-urls={url}",
        $"--listen-peer-urls={peerUrl}",
        $"--initial-advertise-peer-urls={peerUrl}",
        $"--initial-cluster=default={peerUrl}",
        "--heartbeat-interval=20",
        "--election-timeout=200",
        .. more,
    ]);
}

using Espalier.Core;
using Espalier.Routing.Pim;

namespace Espalier.Simulation;

/// <summary>Writes a pcap file with one frame for each link that a PIM message crosses.</summary>
internal sealed class PimCapture : IDisposable
{
    private const int Ethernet = 1;

    private readonly BinaryWriter file;

    public PimCapture(string path)
    {
        file = new BinaryWriter(File.Create(path));
        foreach (var field in (uint[])[0xA1B2_C3D4, 0x0004_0002, 0, 0, 262_144, Ethernet])
        {
            file.Write(field);
        }
    }

    public void Listen(Network network) => network.Sent += sent =>
    {
        IpAddress AddressOf(NodeId node) => Router.Named(node, network.Topology.Name(node)).Address;
        var message = (PimMessage)sent.Message;
        var frame = new PimFrames(message.Version).Frame(message, AddressOf(sent.From), AddressOf(sent.To));
        var (seconds, ticks) = Math.DivRem(sent.Time.Ticks, TimeSpan.TicksPerSecond);
        foreach (var field in (long[])[seconds, ticks / TimeSpan.TicksPerMicrosecond, frame.Length, frame.Length])
        {
            file.Write((uint)field);
        }

        file.Write(frame);
    };

    public void Dispose() => file.Dispose();
}

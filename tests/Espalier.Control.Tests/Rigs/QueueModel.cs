using Espalier.Simulation;

namespace Espalier.Control.Tests;

/// <summary>The queue that a port would have if it sent at its speed. The model's own ports have none.</summary>
internal sealed class QueueModel
{
    private static readonly TimeSpan Tick = TimeSpan.FromMicroseconds(100);

    private readonly Rig rig;
    private readonly ModelPort port;
    private ulong counted;
    private TimeSpan backlog;

    public QueueModel(Rig rig, ModelPort port)
    {
        (this.rig, this.port, counted) = (rig, port, port.Statistics.TransmittedBytes);
        Sample();
    }

    public TimeSpan LongestWait { get; private set; }

    private void Sample()
    {
        var bits = 8.0 * (port.Statistics.TransmittedBytes - counted);
        counted = port.Statistics.TransmittedBytes;
        backlog = (backlog > Tick ? backlog - Tick : TimeSpan.Zero)
            + TimeSpan.FromSeconds(bits / port.Description.BitsPerSecond);
        LongestWait = backlog > LongestWait ? backlog : LongestWait;
        rig.Network.Schedule(Tick, Sample);
    }
}

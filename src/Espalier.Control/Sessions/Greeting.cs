using Espalier.OpenFlow;

namespace Espalier.Control.Parts;

/// <summary>
/// The first questions to a switch: whether it has meters and bundles, what its tables hold, and last its ports. A
/// switch answers in order, so when the ports have come, all is known. An error is only a "no".
/// </summary>
internal sealed class Greeting
{
    private const uint TrialBundle = 0xE5;

    private readonly Switch greeted;

    public Greeting(Switch greeted)
    {
        this.greeted = greeted;
        var wire = greeted.Wire;
        greeted.Tables.HasBundles = false;
        greeted.Tables.IsHeld = true;
        wire.Output.WriteSetConfig(wire.NextXid());
        wire.Output.WriteFlowAdd(wire.NextXid(), BaseRule.Discovery);
        wire.Output.WriteMultipartRequest(wire.NextXid(), MultipartType.MeterFeatures);
        wire.Output.WriteBundleControl(wire.NextXid(), TrialBundle, BundleStep.Open);
        wire.Output.WriteBundleControl(wire.NextXid(), TrialBundle, BundleStep.Discard);
        greeted.Tables.Reset();
        wire.Output.WriteMultipartRequest(wire.NextXid(), MultipartType.Ports);
    }

    public List<PortDescription> Ports { get; } = [];

    public bool HasMeters { get; private set; }

    public bool IsComplete { get; private set; }

    public void OnBundleReply(BundleControl reply) => greeted.Tables.HasBundles |= reply.Step == BundleStep.Opened;

    /// <summary>Returns false if the reply is malformed.</summary>
    public bool TryRead(in MultipartReply reply)
    {
        switch (reply.Type)
        {
            case MultipartType.MeterFeatures:
                var sound = reply.TryReadMeterFeatures(out var features);
                HasMeters = features.Supports(MeterUnit.Kilobits) && features.Supports(MeterUnit.Packets);
                return sound;
            case MultipartType.Ports:
                IsComplete = !reply.More;
                return reply.TryReadPorts(Ports) && Ports.Count <= ushort.MaxValue;
            default:
                return true;
        }
    }
}

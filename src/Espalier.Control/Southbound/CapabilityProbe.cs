using Espalier.OpenFlow;

namespace Espalier.Control.Southbound;

/// <summary>
/// The first requests to a switch: whether it has meters and bundles, what its tables hold, and last its ports. A
/// switch answers in order, so the list of ports ends the probe. An error means that the feature is missing.
/// </summary>
internal sealed class CapabilityProbe
{
    private const uint TrialBundle = 0xE5;

    private readonly TableWriter tables;

    /// <param name="firstFlow">Written at once, before the tables have been read.</param>
    public CapabilityProbe(SendBuffer buffer, TableWriter tables, in FlowEntry firstFlow)
    {
        this.tables = tables;
        tables.HasBundles = false;
        tables.IsHeld = true;
        buffer.Output.WriteSetConfig(buffer.NextXid());
        buffer.Output.WriteFlowAdd(buffer.NextXid(), firstFlow);
        buffer.Output.WriteMultipartRequest(buffer.NextXid(), MultipartType.MeterFeatures);
        buffer.Output.WriteBundleControl(buffer.NextXid(), TrialBundle, BundleStep.Open);
        buffer.Output.WriteBundleControl(buffer.NextXid(), TrialBundle, BundleStep.Discard);
        tables.Reset();
        buffer.Output.WriteMultipartRequest(buffer.NextXid(), MultipartType.Ports);
    }

    public List<PortDescription> Ports { get; } = [];

    public bool HasMeters { get; private set; }

    public bool IsComplete { get; private set; }

    public void OnBundleReply(BundleControl reply) => tables.HasBundles |= reply.Step == BundleStep.Opened;

    /// <summary>Returns false if the reply is malformed.</summary>
    public bool TryRead(in MultipartReply reply)
    {
        switch (reply.Type)
        {
            case MultipartType.MeterFeatures:
                var isValid = reply.TryReadMeterFeatures(out var features);
                HasMeters = features.Supports(MeterUnit.Kilobits) && features.Supports(MeterUnit.Packets);
                return isValid;
            case MultipartType.Ports:
                IsComplete = !reply.More;
                return reply.TryReadPorts(Ports) && Ports.Count <= ushort.MaxValue;
            default:
                return true;
        }
    }
}

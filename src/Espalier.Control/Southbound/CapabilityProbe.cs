using Espalier.OpenFlow;

namespace Espalier.Control.Southbound;

/// <summary>
/// The first requests to a switch: what tables, groups, meters and bundles it has, what its tables hold, and last its
/// ports. The dump ends in a barrier, so the list of ports ends the probe. An error means that the feature is missing.
/// </summary>
internal sealed class CapabilityProbe
{
    private const uint TrialBundle = 0xE5;

    /// <param name="firstFlow">Written at once, before the tables have been read.</param>
    public CapabilityProbe(SendBuffer buffer, TableWriter tables, in FlowEntry firstFlow)
    {
        tables.IsHeld = true;
        buffer.Output.WriteSetConfig(buffer.NextXid());
        buffer.Output.WriteFlowAdd(buffer.NextXid(), firstFlow);
        buffer.Output.WriteFeaturesRequest(buffer.NextXid());
        buffer.Output.WriteMultipartRequest(buffer.NextXid(), MultipartType.Description);
        buffer.Output.WriteMultipartRequest(buffer.NextXid(), MultipartType.GroupFeatures);
        buffer.Output.WriteMultipartRequest(buffer.NextXid(), MultipartType.MeterFeatures);
        buffer.Output.WriteBundleControl(buffer.NextXid(), TrialBundle, BundleStep.Open);
        buffer.Output.WriteBarrier(buffer.NextXid());
        buffer.Output.WriteBundleControl(buffer.NextXid(), TrialBundle, BundleStep.Discard);
        tables.Reset();
        buffer.Output.WriteMultipartRequest(buffer.NextXid(), MultipartType.Ports);
    }

    public List<PortDescription> Ports { get; } = [];

    public Capabilities Found { get; private set; } = new();

    public bool IsComplete { get; private set; }

    public void OnBundleReply(BundleControl reply) =>
        Found = Found with { HasBundles = Found.HasBundles || reply.Step == BundleStep.Opened };

    public void OnFeatures(FeaturesReply reply) => Found = Found with { Tables = reply.Tables };

    /// <summary>Returns false if the reply is malformed.</summary>
    public bool TryRead(in MultipartReply reply)
    {
        switch (reply.Type)
        {
            case MultipartType.Description:
                var (maker, hardware) = reply.Description;
                Found = Found with { HasForks = maker == "Nicira, Inc.", IsEmulated = hardware == "Espalier storm" };
                return true;
            case MultipartType.MeterFeatures:
                var isValid = reply.TryReadMeterFeatures(out var features);
                Found = Found with
                {
                    Meters = features.Supports(MeterUnit.Kilobits) ? features.MaxMeters : 0,
                    HasPacketMeters = features.Supports(MeterUnit.Packets),
                };
                return isValid;
            case MultipartType.GroupFeatures when reply.TryReadGroupFeatures(out var groups):
                Found = Found with { Groups = groups.MaxGroups, HasFastFailover = groups.HasFastFailover };
                return true;
            case MultipartType.Ports:
                IsComplete = !reply.More;
                return reply.TryReadPorts(Ports) && Ports.Count <= ushort.MaxValue;
            default:
                return true;
        }
    }
}

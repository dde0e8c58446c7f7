using Espalier.OpenFlow;

namespace Espalier.Simulation;

/// <summary>What a model switch advertises, and refuses to go beyond. The defaults are Open vSwitch's.</summary>
public sealed record ModelLimits
{
    public uint Meters { get; init; } = 1 << 18;

    public bool HasPacketMeters { get; init; } = true;

    public uint Groups { get; init; } = 0xFFFF_FF00;

    public bool HasFastFailover { get; init; } = true;

    /// <summary>It has Open vSwitch's own actions, and names that switch's maker as its own.</summary>
    public bool HasForks { get; init; } = true;

    public byte Tables { get; init; } = 254;

    /// <summary>It makes the changes that no barrier separates from the last to the first.</summary>
    public bool Reorders { get; init; }

    internal GroupFeatures GroupFeatures => new(Groups) { HasFastFailover = HasFastFailover };

    internal MeterFeatures MeterFeatures => new(Meters, 2, HasPacketMeters ? 15u : 13u);

    /// <param name="groups">How many it holds.</param>
    internal ErrorMessage? Check(TableChange change, int groups) => change switch
    {
        MeterChange(not EntryCommand.Delete, var meter) when meter.Id > Meters => ErrorMessage.InvalidMeter,
        MeterChange(not EntryCommand.Delete, { Unit: MeterUnit.Packets }) when !HasPacketMeters =>
            new ErrorMessage(ErrorType.MeterModFailed, 5),
        GroupChange(not EntryCommand.Delete, { IsFastFailover: true }) when !HasFastFailover =>
            new ErrorMessage(ErrorType.GroupModFailed, 10),
        GroupChange(EntryCommand.Add, _) when groups >= Groups => ErrorMessage.OutOfGroups,
        AddFlow { Entry.Instructions.Forks.Count: > 0 } when !HasForks => new ErrorMessage(ErrorType.BadAction, 2),
        AddFlow add when add.Entry.Table >= Tables => new ErrorMessage(ErrorType.FlowModFailed, 2),
        AddFlow add when add.Entry.Instructions.GotoTable >= Tables => ErrorMessage.BadGotoTable,
        _ => null,
    };
}

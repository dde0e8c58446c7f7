using System.Buffers;
using Espalier.OpenFlow;
using Espalier.OpenFlow.Codecs;
using static System.Buffers.Binary.BinaryPrimitives;

namespace Espalier.Simulation;

/// <summary>A model switch's end of one OpenFlow connection: bytes in, and bytes out.</summary>
internal sealed class ModelConnection(ModelSwitch owner)
{
    private readonly Dictionary<uint, List<(uint Xid, TableChange Change)>> bundles = [];
    private readonly Stack<byte[]> postponed = [];

    /// <summary>Whether each group exists, where the bundle that is being committed adds or deletes it.</summary>
    private readonly Dictionary<uint, bool> staged = [];

    /// <summary>That of the last bundle, for the next. A storm sends thousands a second.</summary>
    private List<(uint Xid, TableChange Change)>? spareBundle;
    private ControllerRole role = ControllerRole.Equal;

    /// <summary>
    /// The switch's outgoing messages. The caller sends them to the controller, and clears the buffer.
    /// </summary>
    public ArrayBufferWriter<byte> Output { get; } = new();

    /// <summary>Called for each error that the switch sends, with the change that it refused, if any.</summary>
    public Action<ErrorMessage, TableChange?>? Failed { get; set; }

    /// <summary>Acts on the whole messages that the bytes begin with, and returns their length.</summary>
    public int Receive(ReadOnlySpan<byte> bytes)
    {
        var length = 0;
        foreach (var message in new MessageSequence(bytes))
        {
            Header.TryRead(message, out var header);
            length += message.Length;
            if (owner.Limits.Reorders && header.Type
                is MessageType.FlowMod or MessageType.GroupMod or MessageType.MeterMod)
            {
                postponed.Push(message.ToArray());
                continue;
            }

            while (header.Type == MessageType.BarrierRequest && postponed.TryPop(out var change))
            {
                Process(change);
            }

            Process(message);
        }

        return length;
    }

    public void SendPacketIn(in FlowEntry sender, in Match context, ReadOnlySpan<byte> frame)
    {
        if (role != ControllerRole.Slave)
        {
            Output.WritePacketIn(sender, context, frame);
        }
    }

    private void Process(ReadOnlySpan<byte> message)
    {
        Header.TryRead(message, out var header);
        if (Handle(header, message) is { } error)
        {
            Fail(header.Xid, error, message, TableChange.Read(message));
        }
    }

    private ErrorMessage? Handle(Header header, ReadOnlySpan<byte> message)
    {
        switch (header.Type)
        {
            case MessageType.Hello:
                Output.WriteHello(header.Xid);
                return null;
            case MessageType.FeaturesRequest:
                Output.WriteFeaturesReply(header.Xid, new(owner.DatapathId, owner.Limits.Tables, AuxiliaryId: 0));
                return null;
            case MessageType.EchoRequest:
                Output.WriteEchoReply(header.Xid, message[Header.Size..]);
                return null;
            case MessageType.BarrierRequest:
                Output.WritePlain(MessageType.BarrierReply, header.Xid);
                return null;
            case MessageType.EchoReply or MessageType.SetConfig or MessageType.Error:
                return null;
            case MessageType.MultipartRequest when message.Length >= 16:
                return ReadBack(header.Xid, message);
            case MessageType.RoleRequest when message.Length >= 24:
                return TakeRole(header.Xid, message);
            case var _ when role == ControllerRole.Slave:
                return ErrorMessage.IsSlave;
            case MessageType.PacketOut when message.Length >= 24:
                return SendPacket(message);
            case MessageType.FlowMod or MessageType.GroupMod or MessageType.MeterMod:
                return TableChange.Read(message) is { } change
                    ? Check(change, stagedGroups: null) ?? Apply(change)
                    : ErrorMessage.BadLength;
            case MessageType.Experimenter:
                return owner.HasBundles ? Bundle(header.Xid, message) : ErrorMessage.UnknownExperimenter;
            default:
                return ErrorMessage.UnknownType;
        }
    }

    private void Fail(uint xid, ErrorMessage error, ReadOnlySpan<byte> request, TableChange? change)
    {
        Output.WriteError(xid, error, request[..Math.Min(request.Length, 64)]);
        Failed?.Invoke(error, change);
    }

    private ErrorMessage? Check(TableChange change, Dictionary<uint, bool>? stagedGroups) =>
        change is MeterChange && !owner.HasMeters
            ? ErrorMessage.InvalidMeter
            : owner.Tables.Check(change, stagedGroups)
                ?? owner.Limits.Check(change, owner.Tables.Groups.Count)
                ?? owner.Refuse?.Invoke(change);

    private ErrorMessage? Apply(TableChange change)
    {
        owner.Tables.Apply(change, owner.Network.Now);
        owner.Changed?.Invoke(change);
        return null;
    }

    private ErrorMessage? Bundle(uint xid, ReadOnlySpan<byte> message)
    {
        if (Onf.Is(message, Onf.BundleAdd, Onf.BundleAddSize))
        {
            if (TableChange.Read(message[Onf.BundleAddSize..]) is not { } change || change is MeterChange)
            {
                return ErrorMessage.BundleFailed;
            }

            // Adding to a bundle opens it.
            var id = ReadUInt32BigEndian(message[16..]);
            (bundles.GetValueOrDefault(id) ?? Open(id)).Add((xid, change));
            return null;
        }

        if (!BundleControl.TryRead(message, out var control))
        {
            return ErrorMessage.UnknownExperimenter;
        }

        // Opening a bundle twice loses it.
        var wasOpen = bundles.Remove(control.Bundle, out var changes);
        if (wasOpen == (control.Step == BundleStep.Open))
        {
            return ErrorMessage.UnknownBundle;
        }

        if (control.Step == BundleStep.Open)
        {
            Open(control.Bundle);
        }
        else if (control.Step == BundleStep.Commit && !TryCommit(changes!))
        {
            return ErrorMessage.BundleFailed;
        }

        Output.WriteBundleControl(xid, control.Bundle, control.Step + 1);
        return null;
    }

    private List<(uint Xid, TableChange Change)> Open(uint id)
    {
        (bundles[id], spareBundle) = (spareBundle ?? [], null);
        return bundles[id];
    }

    private bool TryCommit(List<(uint Xid, TableChange Change)> changes)
    {
        staged.Clear();
        foreach (var (xid, change) in changes)
        {
            if (Check(change, staged) is { } error)
            {
                Fail(xid, error, default, change);
                return false;
            }

            if (change is GroupChange(not EntryCommand.Modify and var command, var group))
            {
                staged[group.Id] = command == EntryCommand.Add;
            }
        }

        // No packet, and no observer, meets the tables halfway through a bundle.
        foreach (var (_, change) in changes)
        {
            owner.Tables.Apply(change, owner.Network.Now);
        }

        foreach (var (_, change) in changes)
        {
            owner.Changed?.Invoke(change);
        }

        changes.Clear();
        spareBundle = changes;
        return true;
    }

    private ErrorMessage? SendPacket(ReadOnlySpan<byte> message)
    {
        var end = 24 + ReadUInt16BigEndian(message[16..]);
        if (end > message.Length)
        {
            return ErrorMessage.BadLength;
        }

        var frame = message[end..].ToArray();
        var actions = message[24..end];
        while (Records.TryTake(ref actions, 2, 8, out var action) && InstructionCodec.IsOutput(action, out var port))
        {
            owner.Output(ReadUInt32BigEndian(message[12..]), port, frame);
        }

        return null;
    }

    private ErrorMessage? TakeRole(uint xid, ReadOnlySpan<byte> message)
    {
        var asked = (ControllerRole)ReadInt32BigEndian(message[8..]);
        var generation = ReadUInt64BigEndian(message[16..]);
        if (asked is ControllerRole.Master or ControllerRole.Slave)
        {
            if (generation < owner.GenerationId)
            {
                return ErrorMessage.StaleGeneration;
            }

            owner.GenerationId = generation;
        }

        role = asked == ControllerRole.NoChange ? role : asked;
        Output.WriteRoleReply(xid, new RoleMessage(role, owner.GenerationId));
        return null;
    }

    private ErrorMessage? ReadBack(uint xid, ReadOnlySpan<byte> message)
    {
        var tables = owner.Tables;
        switch ((MultipartType)ReadUInt16BigEndian(message[8..]))
        {
            case MultipartType.Description:
                Output.WriteDescription(xid, owner.Limits.HasForks ? "Nicira, Inc." : "Espalier", owner.Hardware);
                return null;
            case MultipartType.Ports:
                var local = new PortDescription(PortNumber.Local, owner.Name, 0x0A00_0000_0000, false, 0);
                var ports = owner.Ports.Values.Select(port => port.Description);
                Output.WritePorts(xid, owner.Ports.ContainsKey(local.Number) ? ports : ports.Prepend(local));
                return null;
            case MultipartType.PortStatistics:
                Output.WritePortStatistics(xid, owner.Ports.Values.Select(port => port.Statistics));
                return null;
            case MultipartType.Flows when message.Length >= 48:
                var filter = new FlowFilter(
                    message[16], ReadUInt64BigEndian(message[32..]), ReadUInt64BigEndian(message[40..]));
                Output.WriteFlows(xid, tables.Flows.Where(flow => filter.Selects(flow.Entry)), owner.Network.Now);
                return null;
            case MultipartType.Aggregate:
                Output.WriteFlowCount(xid, tables.Flows.Count());
                return null;
            case MultipartType.Groups:
                Output.WriteGroups(xid, tables.Groups.Values);
                return null;
            case MultipartType.Meters:
                Output.WriteMeters(xid, tables.Meters.Values.Select(meter => meter.Entry));
                return null;
            case MultipartType.MeterStatistics:
                Output.WriteMeterStatistics(xid, tables.Meters.Values.Select(meter => meter.Statistics));
                return null;
            case MultipartType.MeterFeatures:
                Output.WriteMeterFeatures(xid, owner.HasMeters ? owner.Limits.MeterFeatures : default);
                return null;
            case MultipartType.GroupFeatures:
                Output.WriteGroupFeatures(xid, owner.Limits.GroupFeatures);
                return null;
            default:
                return ErrorMessage.UnknownMultipart;
        }
    }
}

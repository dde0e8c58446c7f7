using Espalier.Control.Primitives;
using Espalier.Control.Views;
using Espalier.Server.History;
using Espalier.Server.Intents;
using Espalier.Server.Messages;
using Espalier.Server.Primitives;
using Espalier.Server.Telemetry;
using Google.Protobuf.WellKnownTypes;

namespace Espalier.Server.Api;

/// <summary>Turns the engine's views into the API's messages.</summary>
internal static class ViewMessages
{
    public static V1.Switch ToMessage(this SwitchView view) => new()
    {
        Name = view.Name,
        Id = $"{view.Id}",
        Up = view.Up,
        Meters = view.HasMeters,
        Ports = view.Ports,
        Entries = view.Entries,
        Lacks = { view.Lacks },
        Drained = view.IsDrained,
    };

    /// <summary>A host port has a second row, for what comes in.</summary>
    public static IEnumerable<V1.Link> ToMessages(this LinkView view) =>
        view.Inward is { } inward ? [view.ToMessage(), view.ToMessage(inward)] : [view.ToMessage()];

    private static V1.Link ToMessage(this LinkView view, InwardView inward) => new()
    {
        PortName = view.PortName,
        Name = view.Name ?? "",
        To = view.From,
        ToPort = view.Port.Value,
        Up = view.Up,
        Blocked = view.Blocked,
        CapacityBps = view.Figures.Capacity.BitsPerSecond,
        ReservableBps = inward.Limit.BitsPerSecond,
        ReservedBps = inward.Reserved.BitsPerSecond,
        DelayMs = view.Figures.Delay.TotalMilliseconds,
        Cost = view.Figures.Cost,
        CapacityOrigin = view.Origins.Capacity.Key(),
        DelayOrigin = view.Origins.Delay.Key(),
        CostOrigin = view.Origins.Cost.Key(),
        TransmittedBytes = inward.Bytes,
    };

    private static V1.Link ToMessage(this LinkView view) => new()
    {
        From = view.From,
        Port = view.Port.Value,
        PortName = view.PortName,
        To = view.To ?? "",
        ToPort = view.ToPort?.Value ?? 0,
        Up = view.Up,
        Blocked = view.Blocked,
        CapacityBps = view.Figures.Capacity.BitsPerSecond,
        ReservableBps = view.Limit.BitsPerSecond,
        ReservedBps = view.Reserved.BitsPerSecond,
        BackupBps = view.Backup.BitsPerSecond,
        DelayMs = view.Figures.Delay.TotalMilliseconds,
        Cost = view.Figures.Cost,
        CapacityOrigin = view.Origins.Capacity.Key(),
        DelayOrigin = view.Origins.Delay.Key(),
        CostOrigin = view.Origins.Cost.Key(),
        TransmittedBytes = view.TransmittedBytes,
        BufferBytes = view.BufferBytes,
        LongestWaitMs = view.LongestWait.TotalMilliseconds,
        Queued = view.Queueing == Queueing.Queued,
        Queueing = view.Queueing.Key(),
        QueueObstacle = view.QueueObstacle ?? "",
        Name = view.Name ?? "",
        Loss = view.Loss.Share,
        Drained = view.IsDrained,
        Avoided = view.IsAvoided,
        WireLoss = view.Loss.OnWire,
        Hurt = { view.Hurt.Select(each => new V1.HurtViewers { Channel = each.Channel, Viewers = each.Viewers }) },
    };

    public static V1.RouterPort ToMessage(this RouterPortView view) => new()
    {
        Switch = view.Switch,
        Port = view.Port.Value,
        PortName = view.PortName,
        Name = view.Name ?? "",
        Origin = view.IsConfigured ? "configured" : "learnt",
        Addresses = { view.Addresses.Select(address => $"{address}") },
        Vlan = view.Vlan,
        Ipv6 = view.IsV6,
        IgmpVersion = view.IgmpVersion,
        Pim = view.SpeaksPim,
        Domain = view.IsDomain,
        Requests = view.Requests.Length,
        Arriving = view.Arriving,
    };

    public static V1.RouterRequest ToMessage(this RequestView view, RouterPortView router) => new()
    {
        Switch = router.Switch,
        Port = router.Port.Value,
        Group = $"{view.Group}",
        Vlan = router.Vlan,
        Exclude = view.IsExclude,
        Sources = { view.Sources.Select(source => $"{source}") },
        Arriving = view.IsArriving,
    };

    public static V1.Channel ToMessage(this ChannelView view, MergedLineup lineup) => new()
    {
        Name = view.Name,
        Group = $"{view.Group}",
        Entry = view.Setting?.ToMessage(),
        Origin = view.Setting is null ? "" : OriginOf(lineup.MakerOf(view.Setting) is not null),
        Algorithm = view.Algorithm,
        Senders = { view.Senders.Select(sender => $"{sender}") },
        Viewers = view.Viewers,
        Waiting = view.Waiting,
        Unprotected = view.Unprotected,
        Bytes = view.Bytes,
        DroppedBytes = view.DroppedBytes,
        OnAir = view.IsOnAir,
        Service = view.IsService,
        MeanBps = view.Demand?.Mean.BitsPerSecond ?? 0,
        PeakBps = view.Demand?.Peak.BitsPerSecond ?? 0,
        NeededRateBps = view.Demand?.Rate.BitsPerSecond ?? 0,
        NeededBurstMs = view.Demand?.Burst.TotalMilliseconds ?? 0,
        Pins = { view.Pins.Select(ToMessage) },
    };

    public static V1.Pin ToMessage(this PinView view) =>
        new() { Switch = view.Switch, Stands = view.Stands, Reason = view.Reason.Code(), Text = view.Reason.InWords() };

    public static V1.Viewer ToMessage(this ViewerView view)
    {
        var viewer = new V1.Viewer
        {
            Host = $"{view.Host}",
            Switch = view.Switch,
            Port = view.Port.Value,
            Group = $"{view.Group}",
            Channel = view.Channel,
            Vlan = view.Vlan,
            Served = view.Reason == Reason.None,
            Reason = view.Reason.Code(),
            Text = view.Reason.InWords(),
            Unprotected = view.IsUnprotected,
            Name = view.PortName ?? "",
            OffAir = view.IsOffAir,
            Lossy = view.IsLossy,
            WaitMs = view.Wait.TotalMilliseconds,
        };
        if (view.Lag is { } lag)
        {
            viewer.LagMs = lag.TotalMilliseconds;
        }

        if (view.Delay is { } delay)
        {
            viewer.DelayMs = delay.TotalMilliseconds;
        }

        return viewer;
    }

    public static V1.Hop ToMessage(this HopView view) =>
        new() { From = view.From, Port = view.Port.Value, To = view.To, DelayMs = view.Delay.TotalMilliseconds };

    public static V1.DetourPath ToMessage(this DetourView view) => new()
    {
        Link = view.Link.ToMessage(),
        Path = { view.Path.Select(ToMessage) },
        AddedDelayMs = view.AddedDelay.TotalMilliseconds,
        InUse = view.InUse,
    };

    public static V1.Tree ToMessage(this TreeView view) => new()
    {
        Group = $"{view.Group}",
        Channel = view.Channel,
        Sender = $"{view.Sender}",
        Vlan = view.Vlan,
        Switch = view.Switch,
        Port = view.Port.Value,
        Algorithm = view.Algorithm,
        ReservedBps = view.Reserved.BitsPerSecond,
        Policed = view.Policed,
        Edges = { view.Edges.Select(ToMessage) },
        Viewers = { view.Viewers.Select(ToMessage) },
        Detours = { view.Detours.Select(ToMessage) },
        DiverseFrom = view.DiverseFrom ?? "",
    };

    public static V1.Explanation ToMessage(this Explanation view) =>
        new() { Code = view.Code, Text = view.Text, Path = { view.Path.Select(ToMessage) } };

    public static V1.Reservation ToMessage(this ReservationView view, IntentSet intents)
    {
        var reservation = new V1.Reservation
        {
            Id = view.Setting.Id,
            Request = view.Setting.ToMessage(),
            Origin = OriginOf(intents.Has(view.Setting)),
            Algorithm = view.Algorithm,
            State = view.State.Key(),
            Reason = view.Refusal.Key(),
            Text = view.Detail,
            Unprotected = view.Unprotected,
            PlacedBps = view.Placed.BitsPerSecond,
            Paths = { view.Paths.Select(ToMessage) },
            Bytes = view.Bytes,
            DroppedBytes = view.DroppedBytes,
        };
        if (view.Available is var (rate, delay))
        {
            (reservation.AvailableBps, reservation.AvailableDelayMs) = (rate.BitsPerSecond, delay.TotalMilliseconds);
        }

        return reservation;
    }

    public static V1.ReservedPath ToMessage(this PathView view) => new()
    {
        Switches = { view.Switches },
        RateBps = view.Rate.BitsPerSecond,
        DelayMs = view.Delay.TotalMilliseconds,
        Sixteenths = { view.Sixteenths },
        Hops = { view.Hops.Select(ToMessage) },
        Detours = { view.Detours.Select(ToMessage) },
    };

    public static V1.Event ToMessage(this JournalEntry entry) =>
        (PastEvent.Of(entry) with { Time = entry.Time }).ToMessage();

    public static V1.Event ToMessage(this PastEvent past)
    {
        var message = new V1.Event
        {
            Time = Timestamp.FromDateTime(past.Time),
            Kind = past.Kind,
            Text = past.Text,
            Switch = past.Switch ?? "",
            Port = past.Port ?? 0,
            Group = past.Group ?? "",
            Vlan = past.Vlan,
            Channel = past.Channel ?? "",
            Reason = past.Reason ?? "",
            Host = past.Host ?? "",
            Missed = (uint)Math.Min(past.Missed ?? 0, uint.MaxValue),
            Unended = past.IsUnended,
        };
        if (past.Lasted is { } lasted)
        {
            message.LastedSeconds = Math.Round(lasted.TotalSeconds, 3);
        }

        return message;
    }

    private static string OriginOf(bool isFromApi) => isFromApi ? "api" : "file";
}

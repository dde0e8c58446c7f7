using Espalier.Control.Packets;
using Espalier.Control.Primitives;
using Espalier.Core;
using Espalier.OpenFlow;
using Espalier.Routing;
using Espalier.Settings;
using Espalier.Simulation;

namespace Espalier.Control.Tests;

/// <summary>One seed's network and line-up, their faults, and the calm in which all must heal.</summary>
internal sealed class FaultSimulation
{
    private const int Channels = 4;
    private const int Steps = 40;

    // Short timers, so that healing takes few simulated seconds.
    private static readonly Configuration ShortTimers = Rig.Parse("""
        audit_period: 3s
        sender_timeout: 2s
        igmp: { query_interval: 2s, response_time: 500ms, last_member_interval: 300ms }
        """);

    private readonly Story random;
    private readonly bool hasHomes;
    private readonly bool hasProtection;
    private readonly bool hasQueues;
    private readonly bool hasBlips;
    private readonly bool hasOperator;
    private readonly TestCentralAlgorithm? central;
    private readonly IpAddress[] groups;
    private readonly SenderBehaviour senders;
    private readonly Rig rig;
    private readonly List<ModelPort> links;

    /// <param name="hasHomes">
    /// False for seeds that were found with one host on each port, no auto leave, one kind of sender and no router.
    /// </param>
    /// <param name="central">Routes every channel, in place of an algorithm that the seed would choose.</param>
    /// <param name="hasOperator">Somebody drains, pins and caps.</param>
    public FaultSimulation(
        Story story, bool hasHomes = true, TestCentralAlgorithm? central = null, bool hasOperator = false)
    {
        this.hasOperator = hasOperator;
        (random, this.hasHomes, this.central) = (story, hasHomes, central);
        var seed = story.Seed;

        // A quarter of the seeds have IPv6 groups, a third have their hosts on a VLAN, two in five protection, and
        // seven in eleven queues.
        var (isV6, vlan) = (hasHomes && seed % 4 == 0, (ushort)(hasHomes && seed % 3 == 0 ? 100 : 0));
        hasProtection = hasHomes && seed % 5 is 2 or 4;
        hasQueues = hasHomes && seed % 11 < 7;
        hasBlips = hasHomes && seed % 13 is < 3 or 8 or 9 or 10;
        groups = [.. Enumerable.Range(1, Channels).Select(n => isV6 ? IpAddress.Parse($"ff15::1:{n}") : Rig.Group(n))];
        var count = random.Next(2, 7);
        var tree = Enumerable.Range(2, count - 1).Select(node => Link(random.Next(1, node), node));
        var extra = Enumerable.Range(0, random.Next(4)).Select(_ => random.Next(2, count + 1))
            .Select(node => Link(random.Next(1, node), node));
        var wiring = string.Join(' ', tree.Concat(extra));
        random.Tell(wiring);
        rig = new Rig(wiring, Settings(), seed)
        {
            ControlDelay = _ => TimeSpan.FromMicroseconds(Pick([100, 300, 2000, 15_000])),
            CallTime = () => TimeSpan.FromMilliseconds(Pick([1, 1, 10, 100])),
            IsBehind = seed % 7 == 3,
        };
        if (hasQueues)
        {
            rig.WithSidecar();
        }

        links = [.. Switches.SelectMany(model => model.Ports.Values).Where(port => port.Peer is not null)];
        for (var hosts = random.Next(3, 8); hosts > 0; hosts--)
        {
            var host = rig.Host(Pick(Switches).Name, Pick(["15M", "100M", "100M"]));
            host.IgmpVersion = Pick([1, 2, 3, 3, 3]);
            random.Tell($"{host} is on {host.Port}, with IGMPv{host.IgmpVersion}");
            while (hasHomes && random.Next(3) == 0)
            {
                var neighbour = rig.HostBeside(host, Pick([1, 2, 2, 3]));
                random.Tell($"{neighbour} is beside it, with IGMPv{neighbour.IgmpVersion}");
            }
        }

        senders = new SenderBehaviour(rig, random, groups);
        rig.Network.Hosts.ToList().ForEach(host => host.Vlan = vlan);
        (hasHomes ? senders.AddRouters(vlan) : []).ToList().ForEach(random.Tell);
        Switches.ToList().ForEach(model => model.HasBundles = random.Next(4) > 0);
    }

    public FaultSimulation(int seed, bool hasHomes = true)
        : this(new Story(seed), hasHomes)
    {
    }

    /// <summary>What the engine last said.</summary>
    public string Log => rig.LogTail;

    /// <summary>Sees all that the engine sends.</summary>
    public Action<ModelSwitch, byte[]>? Tap
    {
        init => rig.Tap = value;
    }

    private IReadOnlyList<ModelSwitch> Switches => rig.Network.Switches;

    /// <returns>What is still wrong long after the last fault.</returns>
    public List<string> Run()
    {
        Switches.ToList().ForEach(rig.Connect);
        rig.Run(0.5);
        foreach (var step in random.Steps(Steps))
        {
            Record(hasOperator && step > 3 && random.Next(4) == 0 ? Operate()
                : hasBlips && step > 5 && random.Next(4) == 0 ? Blip()
                : hasHomes && random.Next(5) == 0 ? senders.Act() : step < 10
                || random.Next(2) == 0 ? Use() : InjectFault());
            rig.Run(Pick([0, 0, 0.0002, 0.001, 0.01, 0.05, 0.3, 1]));
            if (CopyChecks.Faults(rig).ToList() is [_, ..] stale)
            {
                return stale;
            }
        }

        Heal();
        rig.Run(hasBlips ? 9 : 0);

        // A flapping link may be held back for a minute. On a router's port RFC 3376's default timers hold until the
        // router has queried: a report lasts 260 s, and a router that has gone is awaited for 255 s (section 8). Once
        // all is well, it has to stay so for an audit period.
        var deadline = rig.Now + TimeSpan.FromSeconds(senders.HasRouters || hasBlips ? 300 : 100);
        for (var calm = 0; calm < 4 && rig.Now < deadline;)
        {
            var seen = rig.Events.Count;
            rig.Run(1.01);
            var hasMoved = rig.Events.Skip(seen).Any(happening => happening.Kind == EventKind.TreeMoved);
            calm = hasMoved || Faults().Any() ? 0 : calm + 1;
        }

        return rig.Now < deadline ? [.. ChangesByRecomputing(), .. hasProtection ? ProtectionChecks.Faults(rig) : []]
            : [.. Faults().DefaultIfEmpty("It does not come to rest.")];
    }

    /// <summary>What the switches are sent when every rule is worked out from scratch, which must be nothing.</summary>
    private List<string> ChangesByRecomputing()
    {
        List<string> sent = [];
        var tap = rig.Tap;

        // The steps take no time, so no timer or packet can cause a change of its own.
        rig.Run(0);
        rig.Engine.Step(rig.Now);
        rig.Tap = (to, bytes) =>
        {
            foreach (var message in new MessageSequence(bytes))
            {
                var isChange = (MessageType)message[1]
                    is MessageType.FlowMod or MessageType.GroupMod or MessageType.MeterMod or MessageType.Experimenter;
                sent.AddRange(isChange ? [$"Recomputing sends {to} '{TableChange.Read(message)}'"] : []);
            }
        };
        rig.Engine.RecomputeRules();
        rig.Engine.Step(rig.Now);
        rig.Tap = tap;
        return sent;
    }

    private IEnumerable<string> Faults() => AdmissionChecks.Faults(rig)
        .Concat(rig.Faults())
        .Concat(senders.Faults())
        .Concat(OperationChecks.Faults(rig))
        .Concat(CopyChecks.Faults(rig))
        .Concat(CopyChecks.PriorityFaults(rig))
        .Concat(CopyChecks.EntryCountFaults(rig));

    private T Pick<T>(IReadOnlyList<T> choices) => choices[random.Next(choices.Count)];

    private void Record(string what) => random.Tell($"{rig.Now.TotalSeconds:0.0000} {what}");

    private string Link(int a, int b) => $"s{a}-s{b}:{Pick([10, 20, 100])}M:{Pick([0, 2, 5])}ms";

    private Configuration Settings()
    {
        var settings = ShortTimers with
        {
            Algorithm = random.Next(2) == 0 ? Algorithms.Default.Name : Pick([.. Algorithms.Multicast]).Name,
            Pace = Pick([Pace.Instant, Pace.Instant, Pace.Instant, Pace.Real]),
            Refine = random.Next(3) == 0,
            Linger = TimeSpan.FromSeconds(Pick([0, 0, 1])),
            Igmp = ShortTimers.Igmp with { ImmediateLeave = LeaveSetting() },
            Channels = [.. Enumerable.Range(1, Channels).Select(Channel)],
        };
        random.Tell($"{settings.Algorithm}, pace {settings.Pace}, refine {settings.Refine}, linger {settings.Linger}");
        return central?.UsedIn(settings) ?? settings;
    }

    private ImmediateLeave LeaveSetting() => random.Next(2) == 0
        ? hasHomes ? Pick([ImmediateLeave.Always, ImmediateLeave.Never]) : ImmediateLeave.Always
        : hasHomes ? ImmediateLeave.Auto : ImmediateLeave.Never;

    private ChannelSetting Channel(int number)
    {
        var channel = new ChannelSetting(IpPrefix.Of(groups[number - 1]))
        {
            Rate = Rate.FromMegabits(Pick([0, 3, 6, 8])),
            Priority = Pick([0, 0, 1, 2]),
            MaxDelay = random.Next(4) == 0 ? new(TimeSpan.FromMilliseconds(hasQueues ? 9 : 25)) : DelayBound.None,
            Protect = hasProtection && random.Next(3) > 0,
            DiverseFrom = hasProtection && number == 2 ? $"{groups[0]}" : null,
        };
        random.Tell($"{channel.Group}: {channel.Rate}, priority {channel.Priority}, bound {channel.MaxDelay}"
            + (channel.Protect ? ", protected" : ""));
        return channel;
    }

    /// <summary>Has a host do what hosts do.</summary>
    private string Use()
    {
        var (host, other) = (Pick(rig.Network.Hosts), Pick(rig.Network.Hosts));
        var group = Pick(groups);
        var (address, source) = (host.AddressFor(group), other.AddressFor(group));
        var sending = rig.Streams.FindAll(each => each.IsOn && !senders.IsFar(each.Address));
        var wanted = sending.Count > 0 ? Pick(sending).Group : group;
        switch (random.Next(sending.Count < 2 ? 2 : 12))
        {
            case 0 or 1 when !sending.Exists(
                each => each.Sender.Port == host.Port && (each.Address, each.Group) == (address, group)):
                return $"{rig.Send(host, group, perSecond: 2)} starts";
            case 2 when random.Next(2) == 0:
                var stopped = Pick(sending);
                stopped.Stop();
                return $"{stopped} stops";
            case 3 or 4:
                host.Leave(wanted);
                return $"{host} leaves {wanted}";
            case 5 when host.IgmpVersion == 3:
                host.JoinOnly(wanted, source);
                return $"{host} joins {wanted} from {other}";
            case 6 when host.IgmpVersion == 3:
                host.Join(wanted, source);
                return $"{host} joins {wanted} but for {other}";
            default:
                host.Join(wanted);
                return $"{host} joins {wanted}";
        }
    }

    private string InjectFault()
    {
        var (model, link, host) = (Pick(Switches), Pick(links), Pick(rig.Network.Hosts));
        switch (random.Next(16))
        {
            case 0 or 1:
                Rig.SetLink(link, !link.IsUp);
                return $"{link} is {(link.IsUp ? "up" : "down")}";
            case 2:
                link.IsSilent = link.Peer!.IsSilent = !link.IsSilent;
                return $"{link} is {(link.IsSilent ? "silent" : "heard")}";
            case 3:
                host.IsMute = !host.IsMute;
                return $"{host} is {(host.IsMute ? "mute" : "heard")}";
            case 4:
                rig.Disconnect(model);
                return $"{model} disconnects";
            case 5:
                rig.Disconnect(model);
                model.Reboot();
                return $"{model} reboots";
            case 6:
                var share = model.Refuse is null ? Pick([0.1, 0.5, 1]) : 0;
                model.Refuse = share == 0 ? null : change => random.NextDouble() < share ? Refusal(change) : null;
                return $"{model} refuses {share:P0} of new entries";
            case 7:
                rig.Restart();
                var prompt = Switches.Where(_ => random.Next(4) > 0).ToList();
                prompt.ForEach(rig.Connect);
                return $"the controller restarts, with {string.Join(' ', prompt)}";
            case 8:
                var change = ForeignChange(model);
                model.Tables.Apply(change, rig.Now);
                return $"somebody tells {model} to {change}";
            case 9:
                rig.Configure(random.Next(3) == 0 ? Settings() : rig.Configuration with
                {
                    Channels = rig.Configuration.Channels.Add(Channel(random.Next(Channels) + 1)),
                });
                return "the configuration changes";
            case 10:
                host.MoveTo(model);
                return $"{host} moves to {host.Port}";
            case 11:
                rig.Channel(model).Sheds = !rig.Channel(model).Sheds;
                return $"reports from {model} are {(rig.Channel(model).Sheds ? "shed" : "taken")}";
            default:
                var returning = Switches.FirstOrDefault(each => each.Session is null) ?? model;
                rig.Connect(returning);
                return $"{returning} connects";
        }
    }

    private string Operate()
    {
        var (now, at) = (rig.Configuration, Pick(Switches).Name);
        switch (random.Next(5))
        {
            case 0 or 1 or 2:
                var drains = now.Drains.ToHashSet();
                drains.SymmetricExceptWith([drains.Count > 1 ? drains.Min()! : Pick([at, $"{Pick(links)}"])]);
                rig.Configure(now with { Drains = drains });
                return $"drained are now: {string.Join(' ', drains)}";
            case 3:
                var group = Pick(groups);
                var channel = now.Channels.Last(each => each.Group.Address == group) with
                {
                    Pin = PinnedSwitches.Parse(Pick([at, at, "all", "none"])),
                };
                rig.Configure(now with { Channels = now.Channels.Add(channel) });
                return $"{group} is pinned to {channel.Pin}";
            default:
                var most = Pick<int?>([1, 2, null]);
                rig.Configure(now with { Limits = now.Limits with { MaxChannels = most } });
                return $"each port may have {most} channels";
        }
    }

    /// <summary>A switch stalls or misses a leave, or a host plays router or sender.</summary>
    private string Blip()
    {
        var (host, group) = (Pick(rig.Network.Hosts), Pick(groups));
        var (model, seconds) = (host.Port.Switch, Pick([0.5, 1.5, 4]));
        switch (random.Next(5))
        {
            case 0:
                rig.Channel(model).Pause(TimeSpan.FromSeconds(seconds));
                return $"{model} stalls for {seconds} s";
            case 1:
                rig.Disconnect(model);
                groups.ToList().ForEach(host.Leave);
                host.Join(group);
                rig.Run(seconds);
                rig.Connect(model);
                return $"{host} zaps to {group} while {model} is away for {seconds} s";
            case 2:
                var (from, time) = ((host.Mac, group.IsV4 ? host.Ip : host.LinkLocal), TimeSpan.FromSeconds(2));
                host.Send(host.Tagged(IgmpQuery.Write(new byte[128], from, IpAddress.Any, time, 2, time).ToArray()));
                return $"{host} sends one query";
            case 3 when group.IsV4:
                host.SendHello(holdSeconds: 8);
                return $"{host} sends one PIM Hello";
            default:
                return senders.Intrude(host);
        }
    }

    private static ErrorMessage? Refusal(TableChange change) => change switch
    {
        AddFlow => ErrorMessage.TableFull,
        GroupChange(not EntryCommand.Delete, _) => ErrorMessage.OutOfGroups,
        MeterChange(EntryCommand.Add, _) => ErrorMessage.OutOfMeters,
        _ => null,
    };

    private TableChange ForeignChange(ModelSwitch model) => random.Next(4) switch
    {
        0 => new DeleteFlows(new FlowFilter(FlowEntry.AllTables, 0, 0)),
        1 => new MeterChange(EntryCommand.Delete, new MeterEntry(Pick([1u, .. model.Tables.Meters.Keys]), 0, 0)),
        2 => new GroupChange(EntryCommand.Delete, new GroupEntry(Pick([1u, .. model.Tables.Groups.Keys]), [])),
        _ => new GroupChange(EntryCommand.Modify, new GroupEntry(Pick([1u, .. model.Tables.Groups.Keys]), [])),
    };

    /// <summary>Ends every fault, except that a link which is down may stay so.</summary>
    private void Heal()
    {
        Record("all is well again");
        links.ForEach(link => link.IsSilent = false);
        links.Where(link => !link.IsUp && random.Next(2) == 0).ToList().ForEach(link => Rig.SetLink(link, up: true));
        rig.Network.Hosts.ToList().ForEach(host => host.IsMute = false);
        foreach (var model in Switches)
        {
            (model.Refuse, rig.Channel(model).Sheds) = (null, false);
            if (model.Session is null)
            {
                rig.Connect(model);
            }
        }
    }
}

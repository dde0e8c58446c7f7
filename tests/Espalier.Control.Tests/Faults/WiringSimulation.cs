using Espalier.Control.Primitives;
using Espalier.Core;
using Espalier.Simulation;

namespace Espalier.Control.Tests;

/// <summary>One seed's small switches, bond, late links and outside loops, their faults, and the calm after.</summary>
internal sealed class WiringSimulation
{
    private readonly Story random;
    private readonly Rig rig;
    private readonly OrdinarySwitch outside, bond;
    private readonly List<ModelPort> links;

    public WiringSimulation(Story story)
    {
        random = story;
        var count = random.Next(2, 5);
        var tree = Enumerable.Range(2, count - 1).Select(node => $"s{random.Next(1, node)}-s{node}:100M");
        var wiring = string.Join(' ', tree.Concat(random.Next(2) == 0 ? [$"s1-s{count}:100M"] : []));
        random.Tell(wiring);
        rig = new Rig(wiring, seed: story.Seed)
        {
            ControlDelay = _ => TimeSpan.FromMicroseconds(Pick([100, 300, 5000])),
        };
        links = [.. Switches.SelectMany(model => model.Ports.Values).Where(port => port.Peer is not null)];
        foreach (var model in Switches)
        {
            rig.Network.AddHost(model, Rate.FromMegabits(Pick([0, 10, 100])));
            model.HasBundles = random.Next(2) == 0;
            model.Limits = new ModelLimits
            {
                Meters = Pick([24u, 256u, 1u << 18]),
                HasPacketMeters = random.Next(3) > 0,
                Groups = Pick([16u, uint.MaxValue]),
                Tables = Pick<byte>([7, 10, 254]),
                Reorders = random.Next(2) == 0,
            };
            random.Tell($"{model}: {model.Limits}");
        }

        var (bonded, cables) = (Pick(Switches), Enumerable.Range(0, random.Next(2, 4)).Select(_ => Pick(Switches)));
        bond = new OrdinarySwitch(rig) { IsBond = true }.Join($"{bonded} {bonded}");
        outside = new OrdinarySwitch(rig).Join(string.Join(' ', cables));
        random.Tell($"a bond on {string.Join(' ', bond.Cables)}, a switch on {string.Join(' ', outside.Cables)}");
        rig.Configure($$"""
            audit_period: 3s
            sender_timeout: 2s
            igmp: { query_interval: 2s, response_time: 500ms, last_member_interval: 300ms }
            channels: [{ group: 239.1.1.0/24, rate: 1M }]
            links: [{ at: ['{{bond.Cables[0]}}', '{{bond.Cables[1]}}'], bond: true }]
            """);
    }

    public string Log => rig.LogTail;

    private IReadOnlyList<ModelSwitch> Switches => rig.Network.Switches;

    /// <returns>What is still wrong long after the last fault.</returns>
    public List<string> Run()
    {
        links.ForEach(link => link.IsSilent = link.Peer!.IsSilent = random.Next(3) == 0);
        Switches.ToList().ForEach(rig.Connect);
        var streams = rig.Network.Hosts.Select((host, at) => rig.Send(host, Rig.Group(at), perSecond: 2)).ToList();
        foreach (var _ in random.Steps(25))
        {
            random.Tell($"{rig.Now.TotalSeconds:0.000} {Act(streams)}");
            rig.Run(Pick([0, 0.001, 0.05, 0.3, 1, 4]));
        }

        links.ForEach(link => link.IsSilent = false);
        bond.Cables[bond.Member].IsUp = true;

        // A loop that no probe crosses shows only when hosts broadcast. A flapping link may be held back for a minute.
        var (deadline, faults) = (rig.Now + TimeSpan.FromSeconds(120), new List<string>());
        for (var calm = 0; calm < 2 && rig.Now < deadline; calm = faults.Count == 0 ? calm + 1 : 0)
        {
            rig.Run(5);
            faults = [.. rig.ReachFaults(), .. BondFaults(), .. streams.SelectMany(DeliveryFaults), .. TableFaults()];
        }

        return rig.Now < deadline ? [] : [.. faults.DefaultIfEmpty("It does not come to rest.")];
    }

    private T Pick<T>(IReadOnlyList<T> choices) => choices[random.Next(choices.Count)];

    private string Act(List<TestStream> streams)
    {
        var (host, link, group) = (Pick(rig.Network.Hosts), Pick(links), Pick(streams).Group);
        switch (random.Next(12))
        {
            case 0:
                link.IsSilent = link.Peer!.IsSilent = false;
                return $"{link} carries";
            case 1:
                var cable = Pick([.. outside.Cables, .. bond.Cables]);
                cable.IsUp = !cable.IsUp;
                return $"{cable} is {(cable.IsUp ? "up" : "down")}";
            case 2:
                var kind = random.Next(4);
                Func<byte[], bool>[] kinds =
                    [OrdinarySwitch.AsBridge, OrdinarySwitch.AllButProbes, _ => true, _ => false];
                outside.Passes = kinds[kind];
                return $"the outside switch is of kind {kind}";
            case 3:
                rig.Restart();
                Switches.ToList().ForEach(rig.Connect);
                return "the controller restarts";
            case 4:
                rig.Disconnect(host.Port.Switch);
                host.Port.Switch.Reboot();
                rig.Connect(host.Port.Switch);
                return $"{host.Port.Switch} reboots";
            case 5:
                bond.Member = random.Next(2);
                bond.Send(Reach.Broadcast(Reach.Outsider.Mac));
                return $"the bond broadcasts by member {bond.Member}";
            case 6 or 7:
                host.Send(Reach.Broadcast(host.Mac));
                return $"{host} broadcasts";
            case 8:
                host.Leave(group);
                return $"{host} leaves {group}";
            default:
                host.Join(group);
                return $"{host} joins {group}";
        }
    }

    private IEnumerable<string> BondFaults()
    {
        var frame = Reach.Broadcast(Reach.Outsider.Mac);
        bond.Received.Clear();
        var isSound = rig.Reached(bond.Send, frame).SequenceEqual(rig.Network.Hosts)
            && !bond.Received.Exists(each => each.SequenceEqual(frame));
        return isSound ? [] : ["A broadcast from the bond is lost, repeated or sent back"];
    }

    private IEnumerable<string> DeliveryFaults(TestStream stream)
    {
        var wanting = rig.Network.Hosts.Except([stream.Sender])
            .Where(host => host.Wants(stream.Group, stream.Address));
        var reached = rig.Reached(stream.Sender.Send, stream.Sender.Datagram(stream.Group, payloadBytes: 30));
        return reached.SequenceEqual(wanting) ? [] : [$"{stream} reaches {string.Join(' ', reached.Take(9))}"];
    }

    private IEnumerable<string> TableFaults() => BudgetChecks.Faults(rig)
        .Concat(CopyChecks.EntryCountFaults(rig))
        .Concat(rig.Events.Where(each => each.Kind == EventKind.Warning && each.Text.Contains("OpenFlow error"))
            .Select(each => each.Text));
}

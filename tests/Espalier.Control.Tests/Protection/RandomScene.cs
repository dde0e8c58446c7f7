using Espalier.Core;
using Espalier.Routing;
using Espalier.Settings;

namespace Espalier.Control.Tests;

/// <summary>A seed's small network, with channels of every kind and viewers who have joined them.</summary>
internal static class RandomScene
{
    public static Rig Of(int seed, bool anyAlgorithm = true)
    {
        var random = new Random(seed);
        T Pick<T>(IReadOnlyList<T> choices) => choices[random.Next(choices.Count)];
        var count = random.Next(3, 8);
        var pairs = Enumerable.Range(2, count - 1)
            .Concat(Enumerable.Range(0, random.Next(1, 6)).Select(_ => random.Next(2, count + 1)));
        var links = pairs.Select(node => $"s{random.Next(1, node)}-s{node}:{Pick([20, 30, 100])}M:{Pick([1, 2, 5])}ms");
        var groups =
            Enumerable.Range(1, 5).Select(n => seed % 4 == 0 ? IpAddress.Parse($"ff15::{n}") : Rig.Group(n)).ToList();
        var rig = new Rig(string.Join(' ', links), new Configuration
        {
            Algorithm = anyAlgorithm && seed % 2 == 0 ? Pick([.. Algorithms.Multicast]).Name : null,
            Channels =
            [
                .. groups.Select((group, index) => new ChannelSetting(IpPrefix.Of(group))
                {
                    Rate = Rate.FromMegabits(Pick([3, 6, 8])),
                    Priority = Pick([0, 0, 0, 1]),
                    MaxDelay = random.Next(3) == 0 ? new DelayBound(TimeSpan.FromMilliseconds(12)) : DelayBound.None,
                    Protect = random.Next(2) == 0,
                    DiverseFrom = index == 1 && seed % 3 == 0 ? $"{groups[0]}" : null,
                }),
            ],
        }, seed).WithSidecar();
        var senders = new[] { rig.Host("s1"), rig.Host($"s{random.Next(1, count + 1)}") };
        var viewers = Enumerable.Range(0, 4).Select(_ => rig.Host($"s{random.Next(2, count + 1)}")).ToList();
        rig.Network.Hosts.ToList().ForEach(host => host.Vlan = (ushort)(seed % 5 == 0 ? 100 : 0));
        rig.Start();
        groups.ForEach(group => rig.Send(Pick(senders), group, perSecond: 2));
        rig.Run(0.1);
        for (var joins = 0; joins < 14; joins++)
        {
            Pick(viewers).Join(Pick(groups));
            rig.Run(Pick([0, 0.02]));
        }

        rig.Run(8);
        return rig;
    }

    /// <summary>
    /// The seeds of a property test: 1 to <paramref name="usually"/>, or as ESPALIER_PROTECTION_SEEDS says.
    /// </summary>
    public static IEnumerable<int> Seeds(int usually) => Enumerable.Range(
        1, int.Parse(Environment.GetEnvironmentVariable("ESPALIER_PROTECTION_SEEDS") ?? $"{usually}"));
}

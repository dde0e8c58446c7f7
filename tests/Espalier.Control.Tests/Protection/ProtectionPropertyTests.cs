using Espalier.Control.Primitives;
using Espalier.Control.Views;

namespace Espalier.Control.Tests;

public class ProtectionPropertyTests
{
    [Fact]
    public void With_the_engine_stopped_any_one_link_may_fail_and_every_protected_viewer_gets_each_packet_once()
    {
        var promises = 0;
        foreach (var seed in RandomScene.Seeds(usually: 60))
        {
            var rig = RandomScene.Of(seed);
            promises += rig.Streams.Sum(sent => rig.TreeOf(sent)!.Detours.Length);

            List<string> faults = [.. rig.Faults(), .. ProtectionChecks.Faults(rig)];

            Assert.True(faults.Count == 0, $"Seed {seed}:\n{string.Join('\n', faults)}\n--\n{rig.LogTail}");
        }

        Assert.True(promises > 100, $"Only {promises} detours were tried.");
    }

    [Fact]
    public void Trees_and_detours_outlast_a_restart_on_full_links_too()
    {
        var (faults, full) = (new List<string>(), 0);
        foreach (var seed in RandomScene.Seeds(usually: 60))
        {
            var rig = RandomScene.Of(seed, anyAlgorithm: false);
            List<string> Plan() =>
            [
                .. from sent in rig.Streams
                   let tree = rig.TreeOf(sent)!
                   from part in tree.Edges.Select(Name).Concat(tree.Detours.Select(
                       detour => $"{Name(detour.Link)} by {string.Join(' ', detour.Path.Select(Name))}"))
                   select $"{sent}: {part}",
            ];
            var before = Plan();
            full += rig.Engine.Inspect.Viewers().Any(viewer => viewer.Reason == Reason.Bandwidth) ? 1 : 0;

            rig.Restart();
            rig.Start().Run(3);

            faults.AddRange(before.Except(Plan()).Select(lost => $"Seed {seed} has lost {lost}"));
        }

        Assert.True(faults.Count == 0, string.Join('\n', faults));
        Assert.True(full >= 10, $"Only {full} networks were full.");

        static string Name(HopView hop) => $"{hop.From}:{hop.Port}";
    }

    [Fact]
    public void Impact_says_what_failing_the_link_really_does()
    {
        HashSet<Fate> seen = [];
        List<string> faults = [];
        foreach (var seed in RandomScene.Seeds(usually: 60))
        {
            var rig = RandomScene.Of(seed, anyAlgorithm: false);
            var link = rig.LinkEnds()[seed % rig.LinkEnds().Count];
            var before = rig.Streams.ToDictionary(sent => sent, sent => sent.Receivers);
            var foretold = rig.Engine.Inspect.Impact().Of($"{link}").Single().Affected;

            Rig.SetLink(link, up: false);
            var atOnce = rig.Streams.ToDictionary(sent => sent, sent => sent.Receivers);
            rig.Run(3);

            foreach (var (sent, host) in before.SelectMany(each => each.Value, (each, host) => (each.Key, host)))
            {
                var fate = foretold.SingleOrDefault(each => each.Group == sent.Group
                    && each.Switch == host.Port.Switch.Name && each.Ports.Contains(new PortId(host.Port.Number)))?.Fate;
                var (kept, has) = (atOnce[sent].Contains(host), sent.Receivers.Contains(host));
                var other = rig.Streams.Find(each => rig.TreeOf(each)!.Channel == rig.TreeOf(sent)!.DiverseFrom);
                var isRight = fate switch
                {
                    null or Fate.Detour => kept && has,
                    Fate.OtherFeed => atOnce[other!].Exists(each => each.Port.Switch == host.Port.Switch),
                    Fate.Rerouted => has,
                    _ => !has,
                };
                seen.UnionWith(fate is { } some ? [some] : []);
                faults.AddRange(isRight ? [] : [$"Seed {seed}: {host}, {sent}: '{fate}', but kept {kept}, has {has}"]);
            }
        }

        Assert.True(faults.Count == 0, string.Join('\n', faults));
        Assert.Equal(Enum.GetValues<Fate>(), seen.Order());
    }
}

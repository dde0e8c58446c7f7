using System.Runtime.CompilerServices;
using Espalier.Simulation;

namespace Espalier.Control.Tests;

/// <summary>
/// What the switches are sent in a few scenes, and when. Each is held against the text file of its name. With
/// ESPALIER_RECORD set the files are written anew, so that a change of behaviour shows in their difference.
/// </summary>
public class TranscriptTests
{
    private const string Ring = "s1-s2:20M s2-s3:20M s1-s4:20M:5ms s4-s5:20M s5-s3:20M";

    [Fact]
    public void A_viewer_joins_before_the_sender_starts_and_leaves()
    {
        var scene = new Scene("s1-s2:20M", "channels: [{ group: 239.1.1.1, rate: 6Mbps }]", viewerAt: "s2");

        scene.Play("The viewer joins", () => scene.Viewer.Join(Rig.Group(1)));
        scene.Play("The sender starts", () => scene.Rig.Send(scene.Sender, Rig.Group(1)));
        scene.Play("The viewer leaves", () => scene.Viewer.Leave(Rig.Group(1)));

        scene.AssertAsRecorded();
    }

    [Fact]
    public void A_higher_priority_displaces_a_lower_onto_the_other_way()
    {
        var scene = new Scene(Ring, """
            channels:
              - { group: 239.1.1.1, rate: 10Mbps }
              - { group: 239.1.1.2, rate: 10Mbps, priority: 1, max_delay: 4ms }
            """);
        scene.Watch(1);

        scene.Play("The second channel starts", () => scene.Rig.Send(scene.Sender, Rig.Group(2)));
        scene.Play("The viewer joins it", () => scene.Viewer.Join(Rig.Group(2)));

        scene.AssertAsRecorded();
    }

    [Fact]
    public void A_link_fails_under_a_channel()
    {
        var scene = new Scene(Ring, "channels: [{ group: 239.1.1.1, rate: 6Mbps }]");
        scene.Watch(1);

        scene.Play("The link from s2 to s3 goes down", () => Rig.SetLink(scene.Rig.Port("s2", "s3"), up: false));

        scene.AssertAsRecorded();
    }

    [Fact]
    public void A_protected_channel_moves_off_its_detour()
    {
        var scene = new Scene(Ring, "channels: [{ group: 239.1.1.1, rate: 6Mbps, protect: true }]");
        scene.Watch(1);

        scene.Play("The link from s2 to s3 goes down", () => Rig.SetLink(scene.Rig.Port("s2", "s3"), up: false));

        scene.AssertAsRecorded();
    }

    [Fact]
    public void A_protected_reservation_moves_off_its_detour()
    {
        var scene = new Scene(Ring, "");
        var reservation = $"{{ id: call, source: {scene.Sender.Ip}, destination: {scene.Viewer.Ip}, rate: 4Mbps, "
            + "protect: true }";

        scene.Play("The reservation is asked for", () => scene.Rig.Configure($"reservations: [{reservation}]"));
        scene.Play("The link from s2 to s3 goes down", () => Rig.SetLink(scene.Rig.Port("s2", "s3"), up: false));

        scene.AssertAsRecorded();
    }

    private sealed class Scene
    {
        private readonly List<string> lines = [];

        public Scene(string links, string configuration, string viewerAt = "s3")
        {
            Rig = new Rig(links, configuration).WithSidecar();
            (Sender, Viewer) = (Rig.Host("s1"), Rig.Host(viewerAt));
            Rig.Start();
        }

        public Rig Rig { get; }

        public ModelHost Sender { get; }

        public ModelHost Viewer { get; }

        public void Watch(int number)
        {
            Rig.Send(Sender, Rig.Group(number));
            Rig.Run(0.1);
            Viewer.Join(Rig.Group(number));
            Rig.Run(2);
        }

        /// <summary>Notes the changes to streams, paths and detours in the two seconds after an event.</summary>
        public void Play(string title, Action happen)
        {
            var start = Rig.Now;
            List<(double Milliseconds, string Switch, string Text)> changes = [];
            foreach (var model in Rig.Network.Switches)
            {
                model.Changed = change => changes.AddRange(
                    TextOf(change) is { } text ? [((Rig.Now - start).TotalMilliseconds, model.Name, text)] : []);
            }

            happen();
            Rig.Run(2);
            lines.Add($"# {title}");
            lines.AddRange(changes.OrderBy(each => (Math.Round(each.Milliseconds), each.Switch))
                .Select(each => $"{each.Milliseconds,5:0} ms {each.Switch} {each.Text}"));
        }

        public void AssertAsRecorded([CallerMemberName] string name = "")
        {
            var path = TestData.InRepository($"tests/Espalier.Control.Tests/Transcripts/{name}.txt");
            if (Environment.GetEnvironmentVariable("ESPALIER_RECORD") is not null)
            {
                File.WriteAllLines(path, lines);
            }

            Assert.Equal(File.ReadAllText(path), string.Concat(lines.Select(line => $"{line}\n")));
        }

        private static string? TextOf(TableChange change) => change switch
        {
            AddFlow(var flow) when IsReserved(flow) => $"add flow {flow}",
            DeleteFlow(var flow) when IsReserved(flow) => $"delete flow {flow.Match}",
            GroupChange(var command, { Id: >= 0x10000 } group) => $"{command} {group}".ToLowerInvariant(),
            MeterChange(var command, { Id: >= 0x10000 } meter) => $"{command} {meter}".ToLowerInvariant(),
            _ => null,
        };

        private static bool IsReserved(OpenFlow.FlowEntry flow) =>
            flow is { Table: 0, Priority: (>= 700 and <= 800) or (>= 960 and <= 970) };
    }
}

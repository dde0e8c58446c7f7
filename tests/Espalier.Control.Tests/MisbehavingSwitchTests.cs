using Espalier.Control.Primitives;
using Espalier.Control.Southbound;
using Espalier.Core;
using Espalier.OpenFlow;
using Espalier.Simulation;

namespace Espalier.Control.Tests;

public class MisbehavingSwitchTests
{
    private const string Settings = "audit_period: 5s\nchannels: [{ group: 239.1.1.0/24, rate: 6M }]";

    private readonly Rig rig = new("s1-s2 s2-s3", Settings);

    [Theory]
    [InlineData("s1", 0)]
    [InlineData("s2", 0)]
    [InlineData("s3", 0)]
    [InlineData("s1", 10)]
    [InlineData("s2", 10)]
    [InlineData("s3", 10)]
    public void A_switch_that_reconnects_empty_is_refilled(string name, int secondsAway)
    {
        var (viewer, channels) = rig.StartWatching("s3", 2);

        rig.Disconnect(rig[name]);
        rig[name].Reboot();
        rig.Run(secondsAway);
        rig.Connect(rig[name]);
        rig.Run(secondsAway == 0 ? 0.01 : 0.7);

        Assert.All(channels, channel => Assert.Equal([viewer], channel.Receivers));
        rig.AssertInvariants();
    }

    [Fact]
    public void A_switch_that_reconnects_with_its_tables_costs_no_packet_and_its_hosts_are_asked_again()
    {
        var late = rig.Host("s3");
        var (viewer, channels) = rig.StartWatching("s3", 1, perSecond: 500);

        rig.Disconnect(rig["s3"]);
        late.Join(Rig.Group(1));
        rig.Run(1);
        rig.Connect(rig["s3"]);
        rig.Run(3);

        channels[0].AssertUnbroken(viewer);
        channels[0].AssertUnbroken(late);
    }

    [Fact]
    public void Viewers_go_round_a_switch_that_stays_away_and_has_stopped_forwarding()
    {
        ModelNetwork.Link(rig["s1"], rig["s4"], delay: TimeSpan.FromMilliseconds(2));
        ModelNetwork.Link(rig["s4"], rig["s5"]);
        ModelNetwork.Link(rig["s5"], rig["s3"]);
        var (viewer, channels) = rig.StartWatching("s3", 1);
        Assert.Equal("s1>s2 s2>s3", channels[0].Route);

        rig.Disconnect(rig["s2"]);
        rig["s2"].Reboot();
        rig.Run(2.6);

        Assert.Equal("s1>s4 s4>s5 s5>s3", channels[0].Route);
        Assert.Equal([viewer], channels[0].Receivers);
    }

    [Theory]
    [InlineData("s1")]
    [InlineData("s2")]
    public void An_audit_undoes_what_somebody_else_has_done(string name)
    {
        var (_, channels) = rig.StartWatching("s3", 2);
        var (model, id) = (rig[name], rig[name].Tables.Groups.Keys.Max());
        rig.Run(1);
        var before = Rig.Entries(model).ToList();
        TableChange[] meddling =
        [
            new DeleteFlows(new FlowFilter(FlowEntry.AllTables, 0, 0)),
            new GroupChange(EntryCommand.Delete, new GroupEntry(GroupEntry.All, [])),
            new MeterChange(EntryCommand.Delete, new MeterEntry(MeterEntry.All, 0, 0)),
            new GroupChange(EntryCommand.Modify, new GroupEntry(id, [7])),
            new MeterChange(EntryCommand.Add, new MeterEntry(999, 1, 1)),
            new AddFlow(new FlowEntry(0, ushort.MaxValue, default, Instructions.Drop)),
        ];

        foreach (var change in meddling)
        {
            var repairs = rig.Engine.Inspect.Counters().Repairs;
            model.Tables.Apply(change, rig.Now);
            rig.Until(() => Rig.Entries(model).SequenceEqual(before), within: 5.1);
            Assert.True(rig.Engine.Inspect.Counters().Repairs > repairs, $"{change} was not counted.");
        }

        Assert.All(channels, channel => Assert.Single(channel.Receivers));
    }

    [Theory]
    [InlineData("s1")]
    [InlineData("s3")]
    public void Groups_and_meters_that_are_deleted_during_a_repair_cost_no_viewer_its_place(string name)
    {
        var (viewer, channels) = rig.StartWatching("s3", 2);
        var model = rig[name];
        rig.Run(1);
        var before = Rig.Entries(model).ToList();

        for (var wipe = 0; wipe < 3; wipe++)
        {
            // Each step spoils the repair of the step before it, as three commands in a script do.
            Queue<(Type After, TableChange Step)> steps = new(
            [
                (typeof(AddFlow), new GroupChange(EntryCommand.Delete, new GroupEntry(GroupEntry.All, []))),
                (typeof(GroupChange), new MeterChange(EntryCommand.Delete, new MeterEntry(MeterEntry.All, 0, 0))),
            ]);
            model.Changed = change =>
            {
                if (steps.TryPeek(out var next) && next.After == change.GetType())
                {
                    model.Tables.Apply(steps.Dequeue().Step, rig.Now);
                }
            };
            model.Tables.Apply(new DeleteFlows(new FlowFilter(FlowEntry.AllTables, 0, 0)), rig.Now);
            rig.Until(() => steps.Count == 0 && Rig.Entries(model).SequenceEqual(before), within: 5.1);
        }

        Assert.DoesNotContain("refused", rig.Log);
        Assert.All(channels, channel => Assert.Equal([viewer], channel.Receivers));
        Assert.Empty(CopyChecks.EntryCountFaults(rig));
    }

    [Fact]
    public void Audits_take_turns_and_switches_that_never_answer_hold_nobody_up_for_long()
    {
        var line = new Rig(string.Join(' ', Enumerable.Range(1, 9).Select(n => $"s{n}-s{n + 1}")), "audit_period: 1s");
        line.Start().Run(2);
        var (silent, sound) = (line.Network.Switches.Take(9).ToList(), line["s10"]);
        List<TimeSpan> asked = [];
        line.Tap = (model, bytes) =>
        {
            foreach (var message in new MessageSequence(bytes))
            {
                if (silent.Contains(model) && message[1] == (byte)MessageType.MultipartRequest
                    && message[9] == (byte)MultipartType.Groups)
                {
                    asked.Add(line.Now);
                }
            }
        };
        silent.ForEach(model => line.Channel(model).IsStalled = true);
        var repairs = line.Engine.Inspect.Counters().Repairs;
        sound.Tables.Apply(new MeterChange(EntryCommand.Add, new MeterEntry(999, 1, 1)), line.Now);

        line.Until(() => asked.Count == silent.Count && line.Engine.Inspect.Counters().Repairs > repairs, within: 4);

        Assert.True(asked[AuditQueue.MostAtOnce] - asked[0] >= TimeSpan.FromSeconds(1), string.Join(' ', asked));
    }

    [Fact]
    public void An_audit_of_sound_tables_changes_nothing()
    {
        rig.StartWatching("s3", 2);
        rig.Run(1);
        List<TableChange> changes = [];
        rig.Network.Switches.ToList().ForEach(model => model.Changed = changes.Add);

        rig.Run(11);

        Assert.Empty(changes);
    }

    [Theory]
    [InlineData("s1", "meter", true)]
    [InlineData("s1", "meter id", false)]
    [InlineData("s1", "group", true)]
    [InlineData("s1", "flow", false)]
    [InlineData("s2", "group", false)]
    [InlineData("s2", "flow", true)]
    [InlineData("s3", "group", true)]
    public void A_rejected_entry_rolls_its_join_back_until_the_switch_has_room(string name, string kind, bool bundles)
    {
        rig[name].HasBundles = bundles;
        var (viewer, channels) = rig.StartWatching("s3", 1, perSecond: 200);
        var refused = rig.Send(channels[0].Sender, Rig.Group(2));
        rig.Run(0.1);
        rig[name].Refuse = change => (kind, change) switch
        {
            ("meter", MeterChange(EntryCommand.Add, _)) => ErrorMessage.OutOfMeters,
            ("meter id", MeterChange(EntryCommand.Add, _)) => ErrorMessage.InvalidMeter,
            ("group", GroupChange(EntryCommand.Add, _)) => ErrorMessage.OutOfGroups,
            ("flow", AddFlow { Entry.Instructions.Group: not null }) => ErrorMessage.TableFull,
            _ => null,
        };

        viewer.Join(refused.Group);
        rig.Run(1);
        Assert.Equal(Reason.SwitchRejected, rig.StatusOf(viewer, refused.Group));
        Assert.False(Assert.Single(rig.Engine.Inspect.Trees(refused.Group)).Policed);
        Assert.Contains($"{name} refused", rig.Log);
        Assert.Empty(CopyChecks.EntryCountFaults(rig));
        rig.AssertInvariants();

        rig[name].Refuse = null;
        rig.Until(() => refused.Receivers.Contains(viewer), within: 6);
        rig.Run(0.1);
        channels[0].AssertUnbroken(viewer);
        rig.AssertInvariants();
    }

    [Fact]
    public void A_switch_without_meters_carries_only_what_is_unreserved()
    {
        rig.Configure("channels: [{ group: 239.1.1.1, rate: 6M }, { group: 239.1.1.2 }]");
        rig["s1"].HasMeters = false;
        var (viewer, channels) = rig.StartWatching("s3", 2);

        Assert.Equal(Reason.SwitchRejected, rig.StatusOf(viewer, Rig.Group(1)));
        Assert.Equal([viewer], channels[1].Receivers);
        Assert.False(Assert.Single(rig.Engine.Inspect.Trees(Rig.Group(1))).Policed);
        Assert.Equal(0, rig.Engine.Inspect.Counters().OpenFlowErrors);
    }

    [Fact]
    public void A_switch_that_stops_reading_is_sent_little_and_then_dropped()
    {
        rig.Configure($"{Settings}\nigmp: {{ immediate_leave: true }}");
        var near = rig.Host("s1");
        var (viewer, channels) = rig.StartWatching("s3", 1);
        var channel = rig.Channel(rig["s2"]);
        channel.IsStalled = true;
        var before = channel.BytesSent;

        for (var zap = 0; zap < 500; zap++)
        {
            viewer.Leave(Rig.Group(1));
            rig.Run();
            viewer.Join(Rig.Group(1));
            rig.Run();
        }

        near.Join(Rig.Group(1));
        rig.Run();
        Assert.Contains(near, channels[0].Receivers);
        rig.Until(() => !channel.IsOpen, within: 12);
        Assert.InRange(channel.BytesSent - before, 0, 20_000);
    }

    [Fact]
    public void A_malformed_message_closes_that_connection_alone()
    {
        rig.Start();

        rig.Engine.Receive(new SwitchId(2), [4, (byte)MessageType.PacketIn, 0, 9, 0, 0, 0, 0, 0], rig.Now);

        Assert.Contains("malformed", rig.Channel(rig["s2"]).ClosedFor);
        Assert.Equal([true, false, true], rig.Engine.Inspect.Switches().Select(each => each.Up));
    }

    [Fact]
    public void No_damaged_message_makes_the_engine_throw()
    {
        rig.StartWatching("s3", 2);
        var random = new Random(1);
        var kept = Fuzz.Corpus.Read(TestData.InRepository("tests/Espalier.Fuzz/corpus/openflow.hex"));
        foreach (var message in kept.SelectMany(each => Fuzz.Corpus.Damage(each, random).Take(60).Append(each)))
        {
            rig.Engine.Receive(new SwitchId(2), message, rig.Now);
            if (!rig.Channel(rig["s2"]).IsOpen && random.Next(10) == 0)
            {
                rig.Connect(rig["s2"]);
                rig.Run(0.001);
            }
        }

        rig.Connect(rig["s2"]);
        rig.Until(() => rig.Engine.Inspect.Viewers().All(viewer => viewer.Reason == Reason.None), within: 70);
        Assert.Equal(Rate.FromMegabits(13.2), rig.View(rig.Port("s2", "s3")).Reserved);
    }
}

using System.Security.Cryptography;

namespace Espalier.Control.Tests;

public class FaultSimulationTests
{
    [Fact]
    public void A_viewer_refused_for_room_that_a_failing_search_held_has_another_turn() =>
        Assert.Empty(new FaultSimulation(41468, hasHomes: false).Run());

    [Fact]
    public void A_displacement_that_fails_under_real_pace_leaves_a_PIM_SM_tree_whole() =>
        Assert.Empty(new FaultSimulation(75387, hasHomes: false).Run());

    [Theory]
    [InlineData(1616)]
    [InlineData(3513)]
    [InlineData(4321)]
    public void A_sender_shut_out_as_a_copy_is_let_in_once_its_original_or_its_router_has_gone(int seed) =>
        Assert.Empty(new FaultSimulation(seed).Run());

    [Theory]
    [InlineData(7391)]
    [InlineData(10710)]
    public void A_trickling_main_sender_that_a_viewer_names_gives_way_once_and_for_all(int seed) =>
        Assert.Empty(new FaultSimulation(seed).Run());

    [Theory]
    [InlineData(8864)]
    [InlineData(18012)]
    public void A_pair_whose_move_takes_two_steps_comes_to_rest(int seed) =>
        Assert.Empty(new FaultSimulation(seed).Run());

    [Theory]
    [InlineData(989)]
    [InlineData(2440)]
    public void Two_searches_for_bounded_streams_do_not_keep_each_other_out(int seed) =>
        Assert.Empty(new FaultSimulation(seed).Run());

    [Fact]
    public void PIM_SM_moves_no_viewer_to_a_source_tree_that_its_waits_make_too_slow() =>
        Assert.Empty(new FaultSimulation(4382).Run());

    [Fact]
    public void The_repair_of_a_protected_tree_keeps_no_viewer_whom_its_waits_make_late() =>
        Assert.Empty(new FaultSimulation(15104).Run());

    [Fact]
    public void A_viewer_whose_preemption_fails_under_real_pace_stays_listed_and_does_not_try_without_end() =>
        Assert.Empty(new FaultSimulation(12224).Run());

    [Fact]
    public void Two_routers_that_are_both_too_far_do_not_take_over_from_each_other_for_ever() =>
        Assert.Empty(new FaultSimulation(17544).Run());

    [Fact]
    public void A_streams_own_detour_does_not_keep_its_viewer_from_the_only_way_that_is_in_time() =>
        Assert.Empty(new FaultSimulation(19432).Run());

    [Fact]
    public void A_diverse_pair_does_not_make_room_for_a_viewer_who_would_be_late() =>
        Assert.Empty(new FaultSimulation(2352).Run());

    [Fact]
    public void Two_searches_that_would_only_together_make_a_viewer_late_do_not_keep_each_other_out() =>
        Assert.Empty(new FaultSimulation(3662).Run());

    [Fact]
    public void A_better_router_without_room_does_not_take_a_channel_back_for_ever() =>
        Assert.Empty(new FaultSimulation(17377).Run());

    [Fact]
    public void A_stream_that_was_kept_from_making_a_viewer_late_gets_in_when_that_viewer_is_displaced() =>
        Assert.Empty(new FaultSimulation(19280).Run());

    [Theory]
    [InlineData(567)]
    [InlineData(4108)]
    public void A_stream_that_ends_at_a_pin_does_not_go_on_by_a_tree_that_awaits_any_sender(int seed) =>
        Assert.Empty(WithOperator(seed).Run());

    [Theory]
    [InlineData(4715)]
    [InlineData(5195)]
    public void A_subscriber_who_has_played_router_is_held_to_the_cap(int seed) =>
        Assert.Empty(WithOperator(seed).Run());

    [Fact]
    public void A_drained_switchs_own_sender_may_take_a_lossy_link_that_is_the_only_way() =>
        Assert.Empty(WithOperator(2551).Run());

    [Fact]
    public void A_way_by_a_drained_link_that_the_stream_holds_is_found_though_the_routes_avoid_it() =>
        Assert.Empty(WithOperator(3711).Run());

    [Fact]
    public void The_same_seed_and_inputs_give_the_same_bytes_to_the_switches()
    {
        var digests = Enumerable.Range(1, 12).Select(DigestOfBytesSent).ToList();

        Assert.Equal(digests, Enumerable.Range(1, 12).Select(DigestOfBytesSent));
        Assert.Distinct(digests);

        static string DigestOfBytesSent(int seed)
        {
            using var hash = IncrementalHash.CreateHash(HashAlgorithmName.SHA256);
            var simulation = new FaultSimulation(seed)
            {
                Tap = (to, bytes) => hash.AppendData([.. BitConverter.GetBytes(to.DatapathId), .. bytes]),
            };
            simulation.Run();
            return Convert.ToHexString(hash.GetCurrentHash());
        }
    }

    [Fact]
    public void A_failing_story_loses_every_event_that_its_failure_does_not_need()
    {
        var failure = Record.Exception(() => Story.Each(20, story =>
        {
            new FaultSimulation(story, hasHomes: false).Run();
            Assert.DoesNotContain("reboots", story.Trace);
        }));

        Assert.Matches(@"(?s)fails with 1 of its 40 steps.*\n[\d.]+ s\d reboots\n[\d.]+ all is well", failure?.Message);
    }

    [Fact]
    public void With_drains_pins_and_caps_all_comes_to_rest_too() => FaultSeeds.Each(100, story =>
    {
        var simulation = new FaultSimulation(story, hasOperator: true);
        FaultSeeds.AssertNone(story, simulation.Run, () => simulation.Log);
    });

    [Fact]
    public void Once_all_is_quiet_packets_reach_exactly_the_admitted_viewers_and_the_ledger_agrees() =>
        FaultSeeds.Each(200, story =>
        {
            var simulation = new FaultSimulation(story);
            FaultSeeds.AssertNone(story, simulation.Run, () => simulation.Log);
        });

    private static FaultSimulation WithOperator(int seed) => new(new Story(seed), hasOperator: true);
}

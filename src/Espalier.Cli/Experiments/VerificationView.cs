using System.CommandLine;
using Espalier.Core;
using Espalier.Formats;
using Espalier.Simulation;

namespace Espalier.Cli;

/// <summary>What <c>verify</c> says of one algorithm, as text or JSON.</summary>
internal sealed class VerificationView(Algorithm algorithm, Verification result)
{
    /// <summary>Agents that never stop leave a trace of which only the start is of use.</summary>
    private const int LongestTrace = 200;

    public bool HasPassed => result.Failure is null;

    public object Json => new
    {
        Algorithm = algorithm.Name,
        Passed = HasPassed,
        result.Cases,
        result.Admitted,
        Failure = result.Failure is not { } run ? null : new
        {
            run.Problem,
            Switches = run.Topology.Nodes.Select(run.Topology.Name),
            Links = run.Topology.Links.Select(link => new
            {
                From = run.Topology.Name(run.Topology.From(link)),
                To = run.Topology.Name(run.Topology.To(link)),
                CapacityMbps = run.Topology[link].Capacity.Megabits,
                DelayMs = run.Topology[link].Delay.TotalMilliseconds,
                run.Topology[link].Cost,
            }),
            Trace = run.Trace.Take(LongestTrace).Select(entry =>
                new { TimeMs = entry.Time.TotalMilliseconds, Event = InWords(entry, run.Topology) }),
            Stack = StackOf(run),
        },
    };

    public void Print(ParseResult command)
    {
        if (result.Failure is not { Topology: var topology } run)
        {
            command.Print($"{algorithm.Name} kept the invariants on {result.Cases.Counted("random network")}, and "
                + $"admitted {result.Admitted:N0} {(algorithm is UnicastAlgorithm ? "calls" : "joins")}."
                + (result.Admitted == 0 ? " That proves little." : ""));
            return;
        }

        var switches = string.Join(", ", topology.Nodes.Select(topology.Name));
        command.Print($"{algorithm.Name} fails. The smallest case found has the switches {switches}, "
            + $"and {topology.Links.Count().Counted("link")}.");
        if (topology.Links.Any())
        {
            command.Print();
            command.PrintTable(topology.Links.Select(link => Row(link, topology))
                .Prepend(["Link", "From", "To", "Capacity", "Delay", "Cost"]));
        }

        command.Print();
        command.PrintTable(run.Trace.Take(LongestTrace)
            .Select(entry => new[] { $"{entry.Time.TotalMilliseconds:0.###} ms", InWords(entry, topology) })
            .Concat(run.Trace.Count > LongestTrace ? [["…", $"and {run.Trace.Count - LongestTrace:N0} more"]] : [])
            .Prepend(["Time", "Event"]));
        command.Print();
        command.Print(run.Problem!);
        StackOf(run).ForEach(command.Print);
    }

    private static string[] Row(LinkId link, Topology topology) =>
    [
        $"{(link.Index / 2) + 1}", topology.Name(topology.From(link)), topology.Name(topology.To(link)),
        $"{topology[link].Capacity}", topology[link].Delay.InWords(), $"{topology[link].Cost}",
    ];

    private static string InWords(TraceEntry entry, Topology topology) => entry.Sent is { } sent
        ? $"  {topology.Name(sent.From)} > {topology.Name(sent.To)}  {sent.Message.Type}  "
            + MessageFields.Listed(MessageFields.Of(sent.Message, topology))
        : entry.Text!;

    /// <summary>The frames of the agent that threw, without those that ran it.</summary>
    private static List<string> StackOf(CaseRun run) =>
    [
        .. (run.Exception?.StackTrace?.Split(Environment.NewLine) ?? [])
            .TakeWhile(frame => !frame.Contains(typeof(CaseRun).FullName!, StringComparison.Ordinal)),
    ];
}

using System.CommandLine;
using Espalier.Api.V1;

namespace Espalier.Cli;

/// <summary>A command about one link or switch.</summary>
internal abstract class SubjectVerb : Verb
{
    protected SubjectVerb(string name, string description)
        : base(name, description)
    {
        var subject = new Argument<string>("LINK_OR_SWITCH") { Description = "s1-s2, a port such as s1:3, or s1" };
        Add(subject);
        this.SetLiveAction((command, controller) => RunAsync(command, controller, command.GetRequiredValue(subject)));
    }

    protected abstract Task<int> RunAsync(ParseResult command, ControllerConnection controller, string subject);
}

/// <summary>Empties a link, or takes a switch out of transit.</summary>
internal sealed class DrainVerb : SubjectVerb
{
    private readonly Option<bool> dryRun = new("--dry-run") { Description = "Only say what would move, and what not" };

    public DrainVerb()
        : base("drain", "Move all traffic off a link, or off a switch as transit, without loss") => Add(dryRun);

    public override IEnumerable<string> Examples => ["espalier drain s1-s2", "espalier drain s3 --dry-run"];

    protected override async Task<int> RunAsync(ParseResult command, ControllerConnection controller, string subject)
    {
        var request = new DrainRequest { Subject = subject, DryRun = command.GetValue(dryRun) };
        var answer = await controller.CallAsync((client, options) => client.DrainAsync(request, options));
        var (moved, stays, state) =
            request.DryRun ? ("Would move", "Would stay", "would be") : ("Moved", "Stays", "is");
        command.Show(
            answer,
            [
                .. answer.Moved.Select(each => $"{moved}: {each}"),
                .. answer.Staying.Select(each => $"{stays}: {each}"),
                answer.Staying.Count == 0
                    ? $"{subject} {state} drained."
                    : $"{subject} {state} closed to new traffic, but not empty: what stays has no other way with room.",
            ]);
        return answer.Staying.Count == 0 ? ExitCode.Done : ExitCode.Refused;
    }
}

/// <summary>Ends what <see cref="DrainVerb"/> began.</summary>
internal sealed class UndrainVerb() : SubjectVerb("undrain", "Put a drained link or switch back in use")
{
    public override IEnumerable<string> Examples => ["espalier undrain s1-s2"];

    protected override async Task<int> RunAsync(ParseResult command, ControllerConnection controller, string subject) =>
        command.Show(
            await controller.CallAsync((client, options) => client.UndrainAsync(new() { Subject = subject }, options)),
            $"{subject} is back in use.");
}

/// <summary>Drops what is gone for good from the lists, the map and the alerts.</summary>
internal sealed class ForgetVerb() : SubjectVerb("forget", "Cease to list a link or switch that is gone for good")
{
    public override IEnumerable<string> Examples => ["espalier forget s3", "espalier forget s1-s2"];

    protected override async Task<int> RunAsync(ParseResult command, ControllerConnection controller, string subject) =>
        command.Show(
            await controller.CallAsync((client, options) => client.ForgetAsync(new() { Subject = subject }, options)),
            $"{subject} is forgotten.");
}

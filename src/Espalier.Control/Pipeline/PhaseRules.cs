using Espalier.Control.Planning.Streams;
using Espalier.Control.Primitives;
using Espalier.Control.Southbound;
using Espalier.Control.Topology;

namespace Espalier.Control.Pipeline;

/// <summary>
/// The rules that stand between those that are written and those that are wanted, in each phase of a move.
/// </summary>
internal static class PhaseRules
{
    /// <summary>A stream's rule at one switch.</summary>
    /// <param name="isFed">The rules that are written still bring the stream there.</param>
    /// <param name="viewers">The outputs that lead to hosts.</param>
    public static Forwarding? Of(
        Phase phase, Switch at, Forwarding? written, Forwarding? wanted, bool isFed, PortSet viewers)
    {
        var isFirst = wanted?.Stream is IngressRule;
        return phase switch
        {
            // Until its first switch has a rule, a new sender's packets come to the controller, which delivers them.
            // So if that rule goes last, none is lost on a branch that is not there yet.
            Phase.Build when !isFed && isFirst => null,
            Phase.Build or Phase.SwitchOver => isFed ? Both(phase, at, written!, wanted) : wanted,
            Phase.Divert or Phase.Rewrite when isFirst => Labelling(wanted!, viewers),
            Phase.Rewrite or Phase.Return => wanted,
            _ => written,
        };
    }

    /// <summary>The rule for a stream's labelled packets at one switch, if it has one.</summary>
    public static Forwarding? ShadowOf(Phase? phase, Forwarding? wanted, PortSet viewers) =>
        phase > Phase.Hold && wanted is { Stream: not IngressRule } ? Labelling(wanted, viewers) : null;

    /// <summary>
    /// A reservation's rule at one switch. Each packet is sent one way only, and finds entries all along it.
    /// </summary>
    public static Rule Of(Phase phase, Rule? former, Rule? wanted) => (former, wanted) switch
    {
        ({ } old, { } next) => phase == Phase.Build ? new Overlay(next, old) : new Overlay(old, next),
        _ => former ?? wanted!,
    };

    /// <summary>
    /// Keeps the old outputs that still work beside the new ones, and the old input port while building.
    /// </summary>
    private static Forwarding Both(Phase phase, Switch at, Forwarding written, Forwarding? wanted)
    {
        var outputs = written.Outputs.InOrder()
            .Where(code => at.Ports[new StreamOutput(code).Port].Link is { IsUp: true })
            .Aggregate(wanted?.Outputs ?? default, (ports, kept) => ports.With(kept));
        var rule = (written.Stream, wanted?.Stream) is (IngressRule { IsTunnelled: true }, IngressRule first)
            ? first with { IsTunnelled = true }
            : (wanted ?? written).Stream;
        return new Forwarding(rule, (phase == Phase.SwitchOver ? wanted ?? written : written).InPort, outputs);
    }

    private static Forwarding Labelling(Forwarding wanted, PortSet viewers)
    {
        var links = viewers.InOrder().Aggregate(wanted.Outputs, (rest, code) => rest.Without(code));
        var rule = wanted.Stream is IngressRule ? wanted.Stream : new ShadowRule(wanted.Stream);
        return wanted with { Stream = rule with { Bypasses = null, Labelled = links } };
    }

    /// <summary>The entries of two rules. Where both have one for the same packets, the upper's stands.</summary>
    private sealed record Overlay(Rule Lower, Rule Upper) : Rule
    {
        public override IEnumerable<uint> BypassesUsed => Lower.BypassesUsed.Concat(Upper.BypassesUsed);

        public override void AddEntriesTo(Entries entries)
        {
            Lower.AddEntriesTo(entries);
            Upper.AddEntriesTo(entries);
        }
    }
}

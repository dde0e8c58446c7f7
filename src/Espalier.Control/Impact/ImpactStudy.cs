using Espalier.Control.Views;
using Espalier.Core;

namespace Espalier.Control.Impact;

/// <summary>
/// Says what failures would do to the network as it was at one moment. It works on copies, so it changes nothing, and
/// may be used on any thread.
/// </summary>
public sealed class ImpactStudy
{
    private readonly NetworkState state;

    internal ImpactStudy(NetworkState state) => this.state = state;

    /// <summary>Every switch, and every working link, that a name could mean.</summary>
    /// <param name="name">A switch, a link's port such as <c>s1:3</c> or <c>s1-eth3</c>, or <c>s1-s2</c>.</param>
    public List<ImpactView> Of(string name) => state.Switches.IndexOf(name) is >= 0 and var index
        ? [OfSwitch(new NodeId(index))]
        : [.. state.NamedLinks.Where(link => link.Names.Contains(name)).Select(OfLink)];

    /// <summary>Every working link, by how many would lose the picture, and then by how many would see a gap.</summary>
    public List<ImpactView> Ranking(CancellationToken stop = default) =>
    [
        .. state.NamedLinks.TakeWhile(_ => !stop.IsCancellationRequested).Select(OfLink)
            .OrderByDescending(impact => (impact.Lose, impact.Rerouted, impact.Keep))
            .ThenBy(impact => impact.Subject, StringComparer.Ordinal),
    ];

    private ImpactView OfLink(NamedLink link) => View(link.Title, new FailureTrial(state, [link.Id], gone: null));

    private ImpactView OfSwitch(NodeId node) => View(state.Switches[node.Index], new FailureTrial(
        state,
        [.. state.NamedLinks.Select(link => link.Id).Where(link => EndsAt(link, node) || EndsAt(link.Reverse, node))],
        node));

    private bool EndsAt(LinkId link, NodeId node) => state.Links[link.Index].To == node;

    private ImpactView View(string subject, FailureTrial trial)
    {
        ImmutableArray<AffectedView> affected =
        [
            .. trial.Run().OrderByDescending(each => each.Fate)
                .ThenBy(each => each.Name, StringComparer.Ordinal)
                .ThenBy(each => each.Switch, StringComparer.Ordinal),
        ];
        var all = state.Streams.Sum(stream => stream.ViewerCount) + state.Reservations.Length;
        return new ImpactView(subject, all - affected.Sum(each => each.Ports.Length), affected);
    }
}

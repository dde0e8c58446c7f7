using Espalier.Control.Primitives;
using Espalier.Core;

namespace Espalier.Control.Topology;

/// <summary>One direction of a link that is to be emptied.</summary>
/// <param name="Port">The port by which it leaves.</param>
/// <param name="IsForTransit">Only its switch is drained, so what that switch's own hosts send may use it.</param>
internal readonly record struct Closure(Port Port, LinkId Link, bool IsForTransit)
{
    /// <summary>Whether traffic that enters the network at a switch has to leave it.</summary>
    public bool Bars(NodeId origin) => !IsForTransit || origin != Port.Switch.Node;
}

/// <summary>
/// The links and switches that the operator has drained, and the links that are avoided because they lose packets.
/// </summary>
internal sealed class DrainedLinks(ActiveConfiguration settings, Fabric fabric)
{
    private readonly HashSet<InterSwitchLink> lossy = [];
    private Dictionary<LinkId, Closure> byOperator = [];

    /// <summary>Other links are to be emptied than before.</summary>
    public event Action? Changed;

    public IReadOnlyDictionary<LinkId, Closure> Closures { get; private set; } = new Dictionary<LinkId, Closure>();

    /// <summary>The operator has drained something.</summary>
    public bool Any => settings.Current.Drains.Count > 0;

    /// <summary>Whether the operator has drained a switch, or the link on a port such as <c>s1:2</c>.</summary>
    public bool IsDrained(string subject) => settings.Current.Drains.Contains(subject);

    public bool IsLossy(InterSwitchLink link) => lossy.Contains(link);

    /// <summary>Whether traffic that enters the network at a switch has to keep off a link.</summary>
    public bool Bars(LinkId link, NodeId origin) => Closures.TryGetValue(link, out var closure) && closure.Bars(origin);

    /// <summary>The same, for the operator's drains alone.</summary>
    public bool OperatorBars(LinkId link, NodeId origin) =>
        byOperator.TryGetValue(link, out var closure) && closure.Bars(origin);

    /// <summary>Only its loss bars a link to that traffic, and loss is better than no picture.</summary>
    public bool IsLastResort(LinkId link, NodeId origin) => Bars(link, origin) && !OperatorBars(link, origin);

    /// <summary>What draining some switches and ports would close.</summary>
    public List<Closure> ClosuresOf(Func<string, bool> isDrained) =>
    [
        .. from link in fabric.Links
           from end in new[] { link.A, link.B }
           let closure = ClosureOf(link, end, isDrained)
           where closure is not null
           select closure.Value,
    ];

    public void SetLossy(InterSwitchLink link, bool isLossy)
    {
        if (isLossy ? lossy.Add(link) : lossy.Remove(link))
        {
            Update();
        }
    }

    /// <summary>The configuration or the links have changed.</summary>
    public void Update()
    {
        if (Closures.Count + lossy.Count == 0 && !Any)
        {
            return;
        }

        byOperator = ClosuresOf(IsDrained).ToDictionary(closure => closure.Link);
        var closures = byOperator.ToDictionary();
        foreach (var link in fabric.Links.Where(IsLossy))
        {
            closures[link.Id] = new(link.A, link.Id, IsForTransit: false);
            closures[link.Id.Reverse] = new(link.B, link.Id.Reverse, IsForTransit: false);
        }

        if (!closures.Values.ToHashSet().SetEquals(Closures.Values))
        {
            Closures = closures;
            Changed?.Invoke();
        }
    }

    private static Closure? ClosureOf(InterSwitchLink link, Port from, Func<string, bool> isDrained) =>
        isDrained(link.A.Address) || isDrained(link.B.Address) ? new(from, link.Leaving(from), IsForTransit: false)
        : isDrained(from.Switch.Name) ? new(from, link.Leaving(from), IsForTransit: true)
        : null;
}

namespace Espalier.Server.Loop;

/// <summary>
/// Applies static joins to the engine. The engine forgets a port's joins when the port goes down, so they are applied
/// again whenever it comes up.
/// </summary>
internal sealed class StaticJoins
{
    private readonly HashSet<StaticJoin> pending = [];
    private HashSet<StaticJoin> desired = [];
    private ILookup<string, StaticJoin> byPort = Array.Empty<StaticJoin>().ToLookup(join => join.Port);

    public bool HasPending => pending.Count > 0;

    public void SetDesired(ImmutableArray<StaticJoin> joins, Engine? engine)
    {
        foreach (var removed in desired.Except(joins))
        {
            pending.Remove(removed);
            engine?.Leave(removed.Port, removed.Group, removed.Vlan);
        }

        pending.UnionWith(joins.Except(desired));
        (desired, byPort) = ([.. joins], joins.ToLookup(join => join.Port));
    }

    public void OnPortOpened(string port) => pending.UnionWith(byPort[port]);

    /// <summary>Applies the pending joins. It must not be called from within the engine.</summary>
    public void ApplyPending(Engine engine)
    {
        foreach (var join in pending)
        {
            engine.Join(join.Port, join.Group, join.Source, join.Vlan);
        }

        pending.Clear();
    }
}

namespace Espalier.Server;

/// <summary>A join made on behalf of a port, which is spelled as in <c>s1:3</c>.</summary>
internal sealed record StandingJoin(string Port, IpAddress Group, IpAddress? Source);

/// <summary>
/// Hands standing joins to the engine. It forgets a port's joins when the port goes down, so they are handed over
/// again whenever the port opens.
/// </summary>
internal sealed class StandingJoins
{
    private readonly HashSet<StandingJoin> due = [];
    private HashSet<StandingJoin> wanted = [];
    private ILookup<string, StandingJoin> byPort = Array.Empty<StandingJoin>().ToLookup(join => join.Port);

    public bool AreDue => due.Count > 0;

    public void Want(ImmutableArray<StandingJoin> joins, Engine? engine)
    {
        foreach (var gone in wanted.Except(joins))
        {
            due.Remove(gone);
            engine?.Leave(gone.Port, gone.Group);
        }

        due.UnionWith(joins.Except(wanted));
        (wanted, byPort) = ([.. joins], joins.ToLookup(join => join.Port));
    }

    public void OnPortOpened(string port) => due.UnionWith(byPort[port]);

    /// <summary>Hands over those that are due. It must not be called from within the engine.</summary>
    public void Place(Engine engine)
    {
        foreach (var join in due)
        {
            engine.Join(join.Port, join.Group, join.Source);
        }

        due.Clear();
    }
}

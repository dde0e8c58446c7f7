namespace Espalier.Server;

/// <summary>A join made on behalf of a port, which is spelled as in <c>s1:3</c>.</summary>
internal sealed record StandingJoin(string Port, IpAddress Group, IpAddress? Source);

/// <summary>
/// Hands standing joins to the engine, which after a restart knows a port only once its switch is back.
/// </summary>
internal sealed class StandingJoins
{
    private static readonly TimeSpan RetryInterval = TimeSpan.FromMilliseconds(250);

    private readonly HashSet<StandingJoin> unplaced = [];
    private ImmutableArray<StandingJoin> wanted = [];
    private TimeSpan nextTry;

    public void Want(ImmutableArray<StandingJoin> joins, Engine? engine)
    {
        foreach (var gone in wanted.Except(joins))
        {
            if (!unplaced.Remove(gone))
            {
                engine?.Leave(gone.Port, gone.Group);
            }
        }

        unplaced.UnionWith(joins.Except(wanted));
        (wanted, nextTry) = (joins, TimeSpan.Zero);
    }

    /// <summary>The next engine has been given none of them.</summary>
    public void Forget() => unplaced.UnionWith(wanted);

    /// <summary>Places those whose ports are known, and returns when to be called again.</summary>
    public TimeSpan Place(Engine engine, TimeSpan now)
    {
        if (unplaced.Count > 0 && now >= nextTry)
        {
            PlaceAll(engine);
            nextTry = now + RetryInterval;
        }

        return unplaced.Count > 0 ? nextTry : TimeSpan.MaxValue;
    }

    private void PlaceAll(Engine engine) =>
        unplaced.RemoveWhere(join => engine.Join(join.Port, join.Group, join.Source));
}

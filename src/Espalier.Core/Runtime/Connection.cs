namespace Espalier.Core;

/// <summary>A call's paths as they are seen from outside the agents, and the place to ask for them.</summary>
public sealed class Connection
{
    private readonly AgentSet agents;
    private readonly CallAgent source;
    private Shares sought;

    internal Connection(Network network, AgentSet agents, Call call)
    {
        this.agents = agents;
        source = (CallAgent)agents[call.Source];
        agents.OpenConnections++;
        Network = network;
        Call = call;
        call.Connection = this;
    }

    public Network Network { get; }

    public Call Call { get; }

    /// <summary>The established paths. No two have a share in common, or all their links.</summary>
    public ImmutableArray<CallPath> Paths { get; private set; } = [];

    /// <summary>The shares that have no path.</summary>
    public Shares Missing { get; private set; } = Shares.All;

    /// <summary>Whether a request has yet to be answered.</summary>
    public bool IsSearching => !sought.IsEmpty;

    /// <summary>Whatever the opener of the connection wants to find again from it.</summary>
    public object? Owner { get; set; }

    public TimeSpan DelayOf(CallPath path) => Call.Guarantee(
        path.Shares.Count,
        path.Links.Length,
        new TimeSpan(path.Links.Sum(link => Network.Topology[link].Delay.Ticks)));

    /// <summary>
    /// Asks for paths for those of the shares that have none. Either all get one or none does, and the other paths
    /// stay as they are. The answer comes through <see cref="Network.CallChanged"/>.
    /// </summary>
    public void Place(Shares shares) => Ask(shares, along: null);

    /// <summary>Asks for exactly this path, which is granted if it works, has room and meets the bound.</summary>
    public void Place(CallPath path) => Ask(path.Shares, path.Links);

    /// <summary>Gives up every path, and every open request, that has one of the shares.</summary>
    public void Release(Shares shares)
    {
        foreach (var path in Paths)
        {
            shares |= path.Shares.Overlaps(shares) ? path.Shares : default;
        }

        source.Disconnect(Call, shares);
    }

    /// <summary>Gives up all of the call. The connection must not be used again.</summary>
    public void Close()
    {
        Release(Shares.All);
        agents.OpenConnections--;
    }

    /// <summary>Ends a request with its paths, or with none if it has failed.</summary>
    internal void Answer(Shares shares, IEnumerable<CallPath> found)
    {
        sought -= shares;
        foreach (var path in found)
        {
            var twin = Paths.FirstOrDefault(other => other.Links.SequenceEqual(path.Links));
            Paths = twin is null
                ? Paths.Add(path)
                : Paths.Replace(twin, twin with { Shares = twin.Shares | path.Shares });
            Missing -= path.Shares;
        }

        Network.Report(this);
    }

    internal void Lose(Shares shares)
    {
        // Paths that were joined here have the same links, so the news of the rest of one is on its way.
        var broken = Paths.Where(path => path.Shares.Overlaps(shares)).Select(path => path.Shares);
        var rest = broken.Aggregate(default(Shares), (a, b) => a | b) - shares;
        Paths = Paths.RemoveAll(path => path.Shares.Overlaps(shares));
        Missing |= shares | rest;
        if (!rest.IsEmpty)
        {
            source.Disconnect(Call, rest);
        }

        Network.Report(this);
    }

    private void Ask(Shares shares, ImmutableArray<LinkId>? along)
    {
        shares = (shares & Missing) - sought;
        if (!shares.IsEmpty)
        {
            sought |= shares;
            source.Connect(Call, shares, along);
        }
    }
}

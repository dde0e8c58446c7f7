namespace Espalier.Core;

/// <summary>
/// A routing protocol with its options. Each settable public property is an option, which users spell in snake case
/// under the algorithm's name: <c>cfqmrp: { pre_merging: false }</c>.
/// </summary>
public abstract record Algorithm
{
    /// <summary>The name that users give in commands, files and metrics.</summary>
    public abstract string Name { get; }

    /// <summary>The <see cref="Message.Type"/> of everything that its agents can send.</summary>
    public abstract IReadOnlyList<string> MessageTypes { get; }

    /// <summary>The switches that the options name, so that a name which matches none can be reported.</summary>
    public virtual IEnumerable<string> NamedSwitches => [];

    /// <summary>Makes the agent of one switch.</summary>
    public abstract Agent CreateAgent(Node node);

    /// <summary>The algorithm of this name among those that a user has given options, or else this one.</summary>
    public Algorithm AsTunedIn(IEnumerable<Algorithm> tuned) => tuned.LastOrDefault(each => each.Name == Name, this);
}

/// <summary>An algorithm that builds trees.</summary>
public abstract record MulticastAlgorithm : Algorithm
{
    /// <summary>
    /// Whether its agents keep moving a tree onto the unicast routes, so that no other shape would last.
    /// </summary>
    public virtual bool FollowsRoutes => false;

    /// <summary>The metric of the route from the source that every member ends up on; null if there is none.</summary>
    public virtual Metric? FinalRoute => null;

    /// <inheritdoc/>
    public abstract override MulticastAgent CreateAgent(Node node);
}

/// <summary>An algorithm that finds paths for calls.</summary>
public abstract record UnicastAlgorithm : Algorithm
{
    /// <summary>How a user makes it try more paths, as a noun phrase; null if no option does.</summary>
    public virtual string? WiderSearch => null;

    /// <inheritdoc/>
    public abstract override CallAgent CreateAgent(Node node);
}

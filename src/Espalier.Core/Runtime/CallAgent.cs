namespace Espalier.Core;

/// <summary>An agent that finds paths for calls.</summary>
public abstract class CallAgent(Node node) : Agent(node)
{
    /// <summary>
    /// The call starts here, and wants paths for all of these shares or none. The agent must answer, now or later,
    /// with <see cref="Node.Answer"/>.
    /// </summary>
    /// <param name="along">The links that they must take; null to search.</param>
    protected internal abstract void Connect(Call call, Shares shares, ImmutableArray<LinkId>? along);

    /// <summary>
    /// The call starts here, and no longer wants these shares. The agent answers the open requests that have any of
    /// them, and reports the established ones to <see cref="Node.Lose"/>.
    /// </summary>
    protected internal abstract void Disconnect(Call call, Shares shares);
}

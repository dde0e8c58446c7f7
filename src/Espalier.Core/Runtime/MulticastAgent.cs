namespace Espalier.Core;

/// <summary>An agent that builds trees.</summary>
public abstract class MulticastAgent(Node node) : Agent(node)
{
    /// <summary>The feed starts here.</summary>
    protected internal virtual void Open(Feed feed)
    {
    }

    /// <summary>The feed has ended and its members have been told to leave. Every agent hears of it.</summary>
    protected internal virtual void Close(Feed feed)
    {
    }

    /// <summary>A packet of the feed has reached this switch, its first. Only some are announced.</summary>
    /// <param name="bytes">Its size, from the IP header on.</param>
    protected internal virtual void Offered(Feed feed, int bytes)
    {
    }

    /// <summary>The feed's tree has been replaced from outside. Every agent hears of it.</summary>
    protected internal virtual void Reshaped(Feed feed)
    {
    }

    /// <summary>The root of the group's shared tree (the RP), as far as this agent knows of one.</summary>
    protected internal virtual NodeId? RendezvousPointOf(Feed feed) => null;

    /// <summary>
    /// This switch wants the feed. The agent must answer, now or later, with <see cref="Node.Admit"/> or
    /// <see cref="Node.Refuse"/>, and is not asked to join or leave that feed again until it has.
    /// </summary>
    protected internal abstract void Join(Feed feed);

    /// <summary>This switch has ceased to be a member of the branch's tree.</summary>
    protected internal abstract void Leave(Branch branch);
}

namespace Espalier.Core;

/// <summary>One switch's part in a protocol. All that it knows of the network comes through its node.</summary>
public abstract class Agent(Node node)
{
    /// <summary>Whether it still holds anything for a search. None may once the network is quiet.</summary>
    public abstract bool HasSoftState { get; }

    protected Node Node { get; } = node;

    /// <summary>Called once, when the neighbours' agents exist too.</summary>
    protected internal virtual void Start()
    {
    }

    /// <summary>Handles a message. Those on one link arrive in order, and are lost only when it fails.</summary>
    protected internal abstract void Receive(Message message, Link from);

    protected internal virtual void LinkUp(Link link)
    {
    }

    /// <summary>The link has failed, and with it every message on it. The agents at both ends are told.</summary>
    protected internal virtual void LinkDown(Link link)
    {
    }

    /// <summary>Some unicast route may have changed, here or elsewhere. Every agent is told.</summary>
    protected internal virtual void RoutesChanged()
    {
    }
}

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

    /// <summary>
    /// This switch wants the feed. The agent must answer, now or later, with <see cref="Node.Admit"/> or
    /// <see cref="Node.Refuse"/>, and is not asked to join or leave that feed again until it has.
    /// </summary>
    protected internal abstract void Join(Feed feed);

    /// <summary>This switch has ceased to be a member of the branch's tree.</summary>
    protected internal abstract void Leave(Branch branch);
}

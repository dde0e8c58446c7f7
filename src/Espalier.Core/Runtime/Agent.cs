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

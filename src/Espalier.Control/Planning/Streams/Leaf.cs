using Espalier.Control.Membership;
using Espalier.Control.Primitives;
using Espalier.Core;

namespace Espalier.Control.Planning.Streams;

/// <summary>One stream at a switch where it is wanted, with its outgoing interfaces there.</summary>
internal sealed class Leaf(MulticastStream stream, NodeId node)
{
    public MulticastStream Stream => stream;

    public NodeId Node => node;

    /// <summary>In whatever state.</summary>
    public ImmutableArray<OutgoingInterface> Interfaces { get; private set; } = [];

    /// <summary>The outputs of the interfaces that are served, and need a copy.</summary>
    public PortSet ServedPorts { get; set; }

    /// <summary>The tree reaches its switch.</summary>
    public bool IsMember => stream.Tree.IsMember(node);

    public OutgoingInterface? Find(Subscription subscription)
    {
        foreach (var oif in Interfaces)
        {
            if (oif.Subscription == subscription)
            {
                return oif;
            }
        }

        return null;
    }

    public OutgoingInterface Add(Subscription subscription, StreamOutput output)
    {
        Interfaces = Interfaces.Add(new OutgoingInterface(this, subscription, output));
        return Interfaces[^1];
    }

    /// <returns>Whether it was the last.</returns>
    public bool Remove(OutgoingInterface oif) => (Interfaces = Interfaces.Remove(oif)).IsEmpty;
}

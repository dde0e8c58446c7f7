using Espalier.Core;

namespace Espalier.Control.Parts;

/// <summary>The groups in use, each tied to its place in the line-up.</summary>
internal sealed class Groups(Context context)
{
    private readonly Dictionary<IpAddress, Group> groups = [];

    public Lineup Lineup { get; } = new(context);

    public IReadOnlyCollection<Group> All => groups.Values;

    public Group? Find(IpAddress address) => groups.GetValueOrDefault(address);

    public IEnumerable<Subscription> SubscriptionsOf(Port port) =>
        port.Groups.Select(each => groups[IpAddress.FromV4(each.Key)].Subscriptions[each.Value]);

    /// <summary>The group, which the caller must give a viewer or a sender, or else tidy.</summary>
    public Group Get(IpAddress address) =>
        Find(address) ?? (groups[address] = new Group(address, Lineup.Find(address)));

    public void WarnOfStranger(Group group) =>
        context.WarnOnce(null, $"Group {group.Address} is not in the line-up, and is not forwarded");

    /// <summary>Forgets the group if nothing uses it.</summary>
    public void Tidy(Group group)
    {
        if (group.Subscriptions.Count == 0 && group.Streams.Count == 0 && Find(group.Address) == group)
        {
            groups.Remove(group.Address);
        }
    }
}

using Espalier.Control.Southbound;

namespace Espalier.Control.Topology;

/// <summary>Finds the bonds of a switch. The member with the lowest number stands for its bond.</summary>
internal static class BondGrouping
{
    /// <summary>Sets each port's <see cref="Port.Bond"/>, and tells the switch's tables.</summary>
    public static void Update(Switch owner, LinkSettings settings)
    {
        List<Bond> bonds = [];
        foreach (var named in owner.Ports.Values.GroupBy(settings.BondOf))
        {
            ImmutableArray<Port> members = named.Key is not null && named.Count() > 1 ? [.. named] : [];
            named.ToList().ForEach(port => port.Bond = members);
            if (!members.IsEmpty)
            {
                var active = members.MinBy(port => (!port.Description.IsUp, port.Description.IsDormant))!;
                bonds.Add(new Bond([.. members.Select(port => port.Id.Value)], active.Id.Value));
            }
        }

        owner.Datapath.SetBonds([.. bonds]);
    }
}

namespace Espalier.Formats;

/// <summary>Reads the <c>vlan</c> and <c>vlans</c> of an entry under <c>links</c>.</summary>
internal static class PortVlanKeys
{
    public static ushort? ReadAccess(Section entry)
    {
        entry.Check("vlan", entry.Node("vlan") is not YamlList, "takes one id; a list of tags goes under 'vlans'");
        var vlan = entry.Node("vlan") is YamlList ? null : entry.LookUp<ushort?>("vlan", text => VlanIds.Parse(text));
        entry.Check("vlan", vlan != 0, $"must be between 1 and {VlanIds.Max}; 'vlans: [0]' takes untagged frames only");
        CheckPlace(entry, "vlan");
        return vlan;
    }

    public static ImmutableArray<ushort>? ReadAllowed(Section entry)
    {
        var vlans = entry.LookUp<ImmutableArray<ushort>?>("vlans", text => VlanIds.ParseList(text), isList: true);
        entry.Check("vlans", vlans is not { IsEmpty: true }, "is empty; list the tags, or leave it out to allow all");
        entry.Check("vlans", !entry.Has("vlans") || !entry.Has("vlan"),
            "cannot stand beside 'vlan': a port is an access port, or has a list of tags");
        CheckPlace(entry, "vlans");
        return vlans;
    }

    private static void CheckPlace(Section entry, string key) => entry.Check(
        key, !entry.Has(key) || !entry.Has("between"), "is for a host port, given by 'at'; links carry every VLAN");
}

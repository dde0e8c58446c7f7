using Espalier.Core;
using Espalier.Settings;

namespace Espalier.Formats;

/// <summary>Reads the <c>service_groups</c> of a configuration.</summary>
internal static class ServiceGroupEntries
{
    /// <summary>A list replaces the earlier one. If lists added up, no file could refuse a default group.</summary>
    public static ServiceGroupSettings Read(Section top, ServiceGroupSettings before)
    {
        var node = top.Node("service_groups");
        if (node is YamlList or YamlScalar { Text: not null })
        {
            top.Check("service_groups", false, "takes 'groups' and 'rate', as in { groups: [239.255.255.250] }");
            return before;
        }

        var section = top.Child("service_groups");
        section.Check("groups", section.Node("groups") is not YamlScalar { Text: null },
            "has no value; write [] to refuse them all, or leave it out to keep the defaults");
        var rate = section.Get("rate", before.Rate);
        section.Check("rate", rate > Rate.Zero, "must be above zero; 'groups: []' refuses the service groups");
        return before with { Groups = section.Has("groups") ? ReadGroups(section) : before.Groups, Rate = rate };
    }

    private static ImmutableArray<IpPrefix> ReadGroups(Section section)
    {
        var groups = new List<IpPrefix>();
        foreach (var item in section.Items("groups"))
        {
            if (Binding.Read(section, "groups", item, typeof(IpPrefix), null) is not IpPrefix group)
            {
                continue;
            }

            if (ChannelRules.GroupError(group, "a service group") is { } fault)
            {
                section.Fail("groups", item.Line, $"groups: {fault}");
            }

            groups.Add(group);
        }

        return [.. groups.Distinct()];
    }
}

using Espalier.Server.Messages;
using Espalier.Settings;

namespace Espalier.Server.Intents;

/// <summary>The fields that were set through the API. They lie over whatever entries cover their groups.</summary>
/// <param name="Fields">Its group, source and VLAN say what it is for. Without a source or VLAN, that is any.</param>
/// <param name="StandsAlone">
/// Nothing covered it when it was made. Any other change lapses with what it lies over, or it would be left as an entry
/// without a rate or a list of viewers.
/// </param>
internal sealed record ChannelChange(V1.LineupEntry Fields, bool StandsAlone)
{
    public ChannelIdentity Identity { get; } = ChannelIdentity.Of(RequestFields.Channel(Fields, []));

    /// <summary>A change with no fields yet.</summary>
    public static ChannelChange Of(ChannelIdentity identity, bool standsAlone)
    {
        var fields = new V1.LineupEntry { Group = $"{identity.Group}", Source = $"{identity.Source}" };
        if (identity.Vlan is { } vlan)
        {
            fields.Vlan = vlan;
        }

        return new ChannelChange(fields, standsAlone);
    }

    /// <summary>Takes in the fields of a later request.</summary>
    public ChannelChange With(V1.LineupEntry request)
    {
        var (merged, later) = (Fields.Clone(), request.Clone());
        (later.Group, later.Source) = ("", "");
        later.ClearVlan();
        if (later.Viewers.Count > 0)
        {
            merged.Viewers.Clear();
        }

        merged.MergeFrom(later);
        return new ChannelChange(merged, StandsAlone);
    }

    /// <summary>The entry that it makes of one that covers it. A name or a partner is one entry's alone.</summary>
    public ChannelSetting Over(ChannelSetting? under)
    {
        under ??= new ChannelSetting(default(IpPrefix));
        var moved = under with
        {
            Group = Identity.Group,
            Source = Identity.Source ?? under.Source,
            Vlan = Identity.Vlan ?? under.Vlan,
        };
        var isSame = ChannelIdentity.Of(moved) == ChannelIdentity.Of(under);
        return (isSame ? moved : moved with { Name = null, DiverseFrom = null }).With(Fields);
    }
}

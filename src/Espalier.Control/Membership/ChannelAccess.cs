using Espalier.Control.Lineup;
using Espalier.Core;

namespace Espalier.Control.Membership;

/// <summary>What the entries of the line-up give to whom.</summary>
internal static class ChannelAccess
{
    /// <summary>Whether an entry serves a record. Its list of viewers binds hosts, and not the operator.</summary>
    public static bool Allows(this Channel channel, in SourceRecord record)
    {
        if (record.IsMapped && channel.Setting?.Source is null)
        {
            return false;
        }

        if (!record.HasStation || channel.Setting is not { Viewers: { IsEmpty: false } allowed })
        {
            return true;
        }

        foreach (var prefix in allowed)
        {
            if (prefix.Contains(record.Host))
            {
                return true;
            }
        }

        return false;
    }

    /// <summary>Whether a record calls for a stream of an entry that nobody sends yet.</summary>
    /// <param name="source"><see cref="IpAddress.Any"/> if the sender is not known.</param>
    /// <param name="providers">The senders that the group has, any of which will do for a viewer of any source.</param>
    public static bool Awaits(this Channel channel, IpAddress source, SourceRecord record, IpAddress[] providers) =>
        record.Kind != RecordKind.Registering && channel.Allows(record) && (record.IsForAnySource
            ? source == (channel.Setting?.Source ?? IpAddress.Any) && record.Covers(source)
            && !providers.Any(record.Covers)
            : source == record.Source);
}

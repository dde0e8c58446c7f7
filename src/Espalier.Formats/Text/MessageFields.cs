using System.Collections;
using Espalier.Core;

namespace Espalier.Formats;

/// <summary>Reads agents' messages by reflection, so that a new algorithm needs no tracing code.</summary>
internal static class MessageFields
{
    /// <summary>The scalar properties. Their names are part of the output of <c>route --trace</c>.</summary>
    public static Dictionary<string, string> Of(Message message, Topology topology) => message.GetType()
        .GetProperties()
        .Where(property => property.Name != nameof(Message.Bytes))
        .Select(property => (Key: Values.KeyOf(property.Name), Text: InWords(property.GetValue(message), topology)))
        .Where(field => field.Text is not null)
        .ToDictionary(field => field.Key, field => field.Text!);

    public static string Listed(Dictionary<string, string> fields) =>
        string.Join(", ", fields.Select(each => $"{each.Key} {each.Value}"));

    /// <summary>The groups that a message is about: its feed's, or those of a list of <c>Groups</c>.</summary>
    public static IEnumerable<IpAddress> GroupsOf(object message) => message.GetType().GetProperties()
        .Where(property => property.PropertyType == typeof(Feed) || property.Name is "Group" or "Groups")
        .SelectMany(property => property.GetValue(message) switch
        {
            Feed feed => [feed.Group],
            IpAddress group => [group],
            IEnumerable sets => sets.Cast<object>().SelectMany(GroupsOf),
            _ => [],
        });

    private static string? InWords(object? value, Topology topology) => value switch
    {
        TimeSpan time => time.InWords(),
        NodeId node => topology.Name(node),
        double number => $"{number:0.###}",
        int or bool or Enum or Rate or IpAddress => value.ToString()!.ToLowerInvariant(),
        _ => null,
    };
}

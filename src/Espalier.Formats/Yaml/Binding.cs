using System.Collections;
using System.Collections.Concurrent;
using System.ComponentModel.DataAnnotations;
using System.Reflection;
using Espalier.Core;

namespace Espalier.Formats;

/// <summary>
/// Reads YAML values into records by reflection, so that a new option needs no reading code. A number may not be
/// negative unless a <see cref="RangeAttribute"/> on its property says so.
/// </summary>
internal static class Binding
{
    private static readonly MethodInfo Copy =
        typeof(object).GetMethod(nameof(MemberwiseClone), BindingFlags.Instance | BindingFlags.NonPublic)!;

    private static readonly ConcurrentDictionary<Type, (string Key, PropertyInfo Property)[]> Settable = new();

    /// <summary>The value, or null after noting what is wrong with it.</summary>
    public static object? Read(Section section, string key, YamlNode node, Type type, object? current)
    {
        type = Nullable.GetUnderlyingType(type) ?? type;
        if (Values.CanParse(type))
        {
            return ReadScalar(section, key, node, type);
        }

        if (ElementOf(type) is { } element)
        {
            return ReadList(section, key, node, element);
        }

        // An entry that can be made from a name may be written as that name alone.
        if (node is YamlScalar { Text: { } name } && type.GetConstructor([typeof(string)]) is { } named)
        {
            return named.Invoke([name]);
        }

        return Bind(section.Child(key, node), current ?? Activator.CreateInstance(type)!);
    }

    public static object Bind(Section section, object defaults)
    {
        var filled = Copy.Invoke(defaults, null)!;
        foreach (var (key, property) in Settable.GetOrAdd(defaults.GetType(), FindSettable))
        {
            if (!section.IsKnown(key) && section.Node(key) is { } node
                && Read(section, key, node, property.PropertyType, property.GetValue(defaults)) is { } value)
            {
                CheckRange(section, key, property, value);
                property.SetValue(filled, value);
            }
        }

        return filled is IOpenKeys open ? open.WithKeysOf(section) : filled;
    }

    /// <summary>Every key that <see cref="Bind"/> reads into a record, with its value in words.</summary>
    public static IEnumerable<(string Key, string Value)> Describe(object record) => Settable
        .GetOrAdd(record.GetType(), FindSettable)
        .Select(each => (each.Key, InWords(each.Property.GetValue(record))))
        .Concat((record as IOpenKeys)?.OpenKeys ?? []);

    private static string InWords(object? value) => value switch
    {
        null => "none",
        bool or Enum => Values.KeyOf($"{value}"),
        TimeSpan time => time.InWords(),
        _ when Values.CanParse(value.GetType()) => $"{value}",
        IEnumerable items => $"[{string.Join(", ", items.Cast<object>().Select(InWords))}]",
        _ => $"{{{string.Join(", ", Describe(value).Select(each => $"{each.Key}: {each.Value}"))}}}",
    };

    private static (string, PropertyInfo)[] FindSettable(Type type) =>
    [
        .. type.GetProperties(BindingFlags.Instance | BindingFlags.Public)
            .Where(property => property.SetMethod is { IsPublic: true } && CanRead(property.PropertyType))
            .Select(property => (Values.KeyOf(property.Name), property)),
    ];

    private static bool CanRead(Type type) => Values.CanParse(Nullable.GetUnderlyingType(type) ?? type)
        || (ElementOf(type) is { } element ? CanRead(element) : type.GetConstructor([]) is not null);

    private static Type? ElementOf(Type type) =>
        type.IsGenericType && type.GetGenericTypeDefinition() == typeof(ImmutableArray<>)
            ? type.GenericTypeArguments[0]
            : null;

    private static void CheckRange(Section section, string key, PropertyInfo property, object value)
    {
        if (property.GetCustomAttribute<RangeAttribute>() is { } range)
        {
            section.Check(key, range.IsValid(value), range.Maximum is int.MaxValue or double.MaxValue
                ? $"must be at least {range.Minimum}"
                : $"must be between {range.Minimum} and {range.Maximum}");
        }
        else
        {
            section.Check(key, value is not (< 0 or < 0L or < 0.0), "cannot be negative");
        }
    }

    private static object? ReadScalar(Section section, string key, YamlNode node, Type type)
    {
        if (node is not YamlScalar { Text: { } text })
        {
            section.Fail(key, node.Line, $"{key.Quoted()} {(node is YamlScalar ? "has no value" : "takes one value")}");
            return null;
        }

        try
        {
            return Values.Parse(type, text);
        }
        catch (FormatException failure)
        {
            section.Fail(key, node.Line, $"{key}: {failure.Message}");
            return null;
        }
    }

    private static object? ReadList(Section section, string key, YamlNode node, Type element)
    {
        List<YamlNode> items = node switch
        {
            YamlList list => list.Items,
            YamlScalar { Text: null } => [],
            _ => [node],
        };
        var values = items.ConvertAll(item => Read(section, key, item, element, null));
        return values.Contains(null)
            ? null
            : typeof(Binding).GetMethod(nameof(Freeze))!.MakeGenericMethod(element).Invoke(null, [values]);
    }

    public static ImmutableArray<T> Freeze<T>(List<object> values) => [.. values.Cast<T>()];
}

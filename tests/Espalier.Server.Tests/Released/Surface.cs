using System.CommandLine;
using System.Text.RegularExpressions;
using Google.Api;
using Google.Protobuf.Reflection;
using Microsoft.AspNetCore.Routing;

namespace Espalier.Server.Tests;

/// <summary>
/// Describes the program's external interfaces, one fact a line. A compatible addition only adds lines, so an older
/// release's lines must all still be there.
/// </summary>
internal static class Surface
{
    /// <summary>With a sender and a viewer of its channel, this gives every metric a series.</summary>
    public const string Configuration = """
        channels: [{group: 239.1.1.1, rate: 1M}]
        reservations: [{source: 10.0.0.1, destination: 10.0.0.2, rate: 1M}]
        """;

    // Alerts and dashboards select on the values of these labels. The values of the others are the user's names.
    private static readonly string[] LabelsWithFixedValues = ["cause", "limit", "reason", "result", "state"];

    public static IEnumerable<string> Commands(Command command, string path = "espalier")
    {
        var required = command.Options.Where(option => option.Required).Select(option => option.Name).Order()
            .Concat(command.Arguments.Where(one => one.Arity.MinimumNumberOfValues > 0).Select(one => one.Name));
        return
        [
            $"command {path}: requires [{string.Join(' ', required)}]",
            .. command.Aliases.Select(alias => $"command {path}: alias {alias}"),
            .. command.Arguments.Select((one, place) => $"command {path}: argument {place} {one.Name} {Of(one.Arity)}"),
            .. from option in command.Options
               from name in option.Aliases.Prepend(option.Name)
               select $"command {path}: option {name} {Of(option.Arity)}",
            .. command.Subcommands.SelectMany(child => Commands(child, $"{path} {child.Name}")),
        ];

        static string Of(ArgumentArity arity) => $"takes {arity.MinimumNumberOfValues}.."
            + (arity.MaximumNumberOfValues > 1 ? "many" : $"{arity.MaximumNumberOfValues}");
    }

    public static IEnumerable<string> Protos()
    {
        var files = V1.Controller.Descriptor.File.Dependencies.Append(V1.Controller.Descriptor.File)
            .Where(file => file.Package == V1.Controller.Descriptor.File.Package).ToList();
        return files.SelectMany(file => file.Services).SelectMany(service => service.Methods).SelectMany(Method)
            .Concat(files.SelectMany(file => file.MessageTypes).SelectMany(Message))
            .Concat(files.SelectMany(file => file.EnumTypes).SelectMany(Enumeration));
    }

    /// <summary>The routes outside <c>/v1</c>. <see cref="Protos"/> lists those inside, with their calls.</summary>
    public static IEnumerable<string> Routes(EndpointDataSource source) =>
        from endpoint in source.Endpoints.OfType<RouteEndpoint>()
        let pattern = endpoint.RoutePattern.RawText!
        where !pattern.Contains("unimplemented", StringComparison.OrdinalIgnoreCase)
            && !pattern.StartsWith("/v1/", StringComparison.Ordinal)
        from method in endpoint.Metadata.GetMetadata<IHttpMethodMetadata>()?.HttpMethods ?? []
        select $"route {method} {pattern}";

    /// <param name="page">The answer of <c>/metrics</c>.</param>
    public static IEnumerable<string> Metrics(string page)
    {
        foreach (Match type in Regex.Matches(page, @"(?m)^# TYPE (\w+) (\w+)"))
        {
            yield return $"metric {type.Groups[1]}: {type.Groups[2]}";
        }

        foreach (Match series in Regex.Matches(page, @"(?m)^(\w+)\{(.*)\}"))
        {
            foreach (Match label in Regex.Matches(series.Groups[2].Value, "(\\w+)=\"(.*?)\""))
            {
                var name = label.Groups[1].Value;
                var fact = LabelsWithFixedValues.Contains(name) ? label.Value : name;
                yield return $"metric {series.Groups[1]}: label {fact}";
            }
        }
    }

    private static IEnumerable<string> Method(MethodDescriptor method)
    {
        yield return $"rpc {method.FullName}({(method.IsClientStreaming ? "stream " : "")}{method.InputType.FullName}) "
            + $"returns ({(method.IsServerStreaming ? "stream " : "")}{method.OutputType.FullName})";
        if (method.GetOptions()?.GetExtension(AnnotationsExtensions.Http) is { } http)
        {
            foreach (var rule in http.AdditionalBindings.Prepend(http))
            {
                var path = rule.Get + rule.Put + rule.Post + rule.Delete + rule.Patch;
                var verb = $"{rule.PatternCase}".ToUpperInvariant();
                yield return $"route {verb} {path}: {method.Name}, body [{rule.Body}]";
            }
        }
    }

    private static IEnumerable<string> Message(MessageDescriptor message) =>
    [
        $"message {message.FullName}",
        .. message.Fields.InFieldNumberOrder().Select(field =>
            $"message {message.FullName}: {TypeOf(field)} {field.Name} = {field.FieldNumber}, JSON {field.JsonName}"),
        .. message.NestedTypes.SelectMany(Message),
        .. message.EnumTypes.SelectMany(Enumeration),
    ];

    private static IEnumerable<string> Enumeration(EnumDescriptor type) =>
        type.Values.Select(value => $"enum {type.FullName}: {value.Name} = {value.Number}");

    private static string TypeOf(FieldDescriptor field) =>
        (field.IsRepeated ? "repeated " : field.HasPresence ? "optional " : "") + field.FieldType switch
        {
            FieldType.Message => field.MessageType.FullName,
            FieldType.Enum => field.EnumType.FullName,
            var scalar => $"{scalar}".ToLowerInvariant(),
        };
}

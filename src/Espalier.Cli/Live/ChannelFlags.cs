using System.CommandLine;
using Espalier.Api.V1;
using Espalier.Core;
using Espalier.Formats;
using Espalier.Server.Messages;
using Espalier.Settings;
using Google.Protobuf.Reflection;

namespace Espalier.Cli;

/// <summary>The options of <c>channel set</c> that each set one field of an entry.</summary>
internal sealed class ChannelFlags
{
    /// <summary>The controller checks the first three, since only it knows its plug-ins.</summary>
    private readonly Option<Action<LineupEntry>>[] options =
    [
        Text("--name", "NAME", "What to call it", (entry, name) => entry.Name = name),
        Text("--algorithm", "NAME", "What routes it", (entry, name) => entry.Algorithm = name),
        Text("--viewers", "HOSTS", "The hosts or ranges that may watch, with commas; 0.0.0.0/0 for all",
            (entry, hosts) => entry.Viewers.Add(hosts.Split(','))),
        .. ChannelKeys.All.Where(key => key.Flag is not null).Select(Of),
    ];

    public void AddTo(Command command) => Array.ForEach(options, command.Add);

    /// <summary>Sets the fields whose options were given, and leaves the others absent.</summary>
    public void Fill(LineupEntry entry, ParseResult command) =>
        Array.ForEach(options, option => command.GetValue(option)?.Invoke(entry));

    private static Option<Action<LineupEntry>> Text(
        string name, string placeholder, string description, Action<LineupEntry, string> set) =>
        Flags.Parsed<Action<LineupEntry>>(name, placeholder, description, text => entry => set(entry, text));

    /// <summary>A field that is sent as 0 or empty asks for the default.</summary>
    private static Option<Action<LineupEntry>> Of(ChannelKeys.Key key)
    {
        var (name, (placeholder, help)) = (key.Column.Name, key.Flag!.Value);
        return Flags.Parsed<Action<LineupEntry>>($"--{name.Replace('_', '-')}", placeholder, help, text =>
        {
            var given = key.Apply(new ChannelSetting(default(IpPrefix)), new(text)).ToMessage();
            var field = FieldOf(name);
            return entry => field.SetValue(entry, field.GetValue(given));
        });
    }

    /// <summary>
    /// It has the key's name, and perhaps a unit. The descriptors take too long to load at each start.
    /// </summary>
    private static IFieldAccessor FieldOf(string key) => LineupEntry.Descriptor.Fields.InDeclarationOrder()
        .Single(each => each.Name == key || each.Name == $"{key}_bps" || each.Name == $"{key}_ms").Accessor;
}

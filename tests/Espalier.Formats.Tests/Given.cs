using Espalier.Settings;

namespace Espalier.Formats.Tests;

/// <summary>Short ways to hand text to the readers, and to say what they made of it.</summary>
internal static class Given
{
    public static TextFile File(string name, string text) => new(name, text, new DiagnosticBag());

    public static Configuration Configuration(string text) =>
        ConfigurationFile.Apply(Section.Open(File("tv.yaml", text)), new Configuration());

    /// <summary>The message of the input error that reading must end in.</summary>
    public static string ErrorMessage(Func<object> read) => Assert.Throws<InputException>(read).Message;

    public static List<string> Warnings(this TextFile file) =>
        [.. file.Diagnostics.Warnings.Select(warning => warning.ToString())];

    /// <summary>Each link as "from-to delay capacity cost", in ms and Mbit/s.</summary>
    public static List<string> Links(this TopologyFile file) =>
    [
        .. from link in file.Topology.Links
           let figures = file.Topology[link]
           select $"{file.Topology.Name(file.Topology.From(link))}-{file.Topology.Name(file.Topology.To(link))} "
               + $"{figures.Delay.TotalMilliseconds} {figures.Capacity.Megabits} {figures.Cost}",
    ];

    /// <summary>Each channel as "name=source@group".</summary>
    public static List<string> Entries(this IEnumerable<ChannelSetting> channels) =>
        [.. channels.Select(channel => $"{channel.Name}={channel.Source}@{channel.Group}")];
}

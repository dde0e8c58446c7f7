using Espalier.Core;
using Espalier.Settings;

namespace Espalier.Formats;

/// <summary>A configuration as read, with what was assumed and the full path of every file behind it.</summary>
public sealed record ConfigurationFile(
    Configuration Configuration, ImmutableArray<Diagnostic> Warnings, ImmutableArray<string> Files)
{
    private const string Emptied =
        "the file has been emptied, as by a failed export; if an empty configuration is meant, write {} in it";

    /// <summary>The full paths of the files that were named, and held something.</summary>
    public ImmutableArray<string> FilledPaths { get; private init; } = [];

    private ImmutableArray<string> Paths { get; init; } = [];

    /// <summary>Reads files as one: a later value replaces an earlier one, and lists add up.</summary>
    /// <exception cref="InputException">It lists every error in every file.</exception>
    public static ConfigurationFile Read(params IEnumerable<string> paths) => Read([.. paths], filledBefore: []);

    /// <summary>
    /// Reads the same files as they are now. One that has been emptied is an error, since a failed export leaves a
    /// file so, and applying it would lift the line-up.
    /// </summary>
    /// <exception cref="InputException">It lists every error in every file.</exception>
    public ConfigurationFile ReadAgain() => Read(Paths, FilledPaths);

    /// <summary>Merges one file's settings into the earlier ones.</summary>
    public static Configuration Apply(Section top, Configuration before)
    {
        var after = top.Bind(before with
        {
            Algorithm = AlgorithmNames.Read(top, "algorithm", AlgorithmNames.Multicast) ?? before.Algorithm,
            Headroom = top.Get("headroom", new Percentage(before.Headroom)).Fraction,
            Reservable = top.Get("reservable", new Percentage(before.Reservable)).Fraction,
            Links = before.Links.AddRange(LinkEntries.Read(top)),
            Channels = before.Channels.AddRange(ChannelEntries.Read(top)),
            ServiceGroups = ServiceGroupEntries.Read(top, before.ServiceGroups),
            Reservations = before.Reservations.AddRange(ReservationEntries.Read(top, before.Reservations)),
            Routers = RouterEntries.Read(top, before.Routers),
            Nodes = NodeEntries.Read(top, before.Nodes),
            AllowedSwitches = before.AllowedSwitches.AddRange(top.Get<ImmutableArray<ulong>>("allowed_switches", [])),
            Igmp = ReadIgmp(top.Child("igmp"), before.Igmp),
            Limits = ReadLimits(top.Child("limits"), before.Limits),
            Tuned = AlgorithmNames.Tune(top, before.Tuned),
        });

        top.Check("headroom", after.Headroom <= 1, "must be at most 100%");
        top.Check("reservable", after.Reservable is > 0 and <= 1, "must be above 0% and at most 100%");
        top.Check("sender_timeout", after.SenderTimeout >= TimeSpan.FromSeconds(1), "must be at least 1s");
        top.Check("audit_period", after.AuditPeriod >= TimeSpan.FromMilliseconds(100), "must be at least 100ms");
        top.Close();
        return after;
    }

    /// <param name="filledBefore">The full paths of the files that are an error if they are empty.</param>
    public static ConfigurationFile Read(ImmutableArray<string> paths, IEnumerable<string> filledBefore)
    {
        var diagnostics = new DiagnosticBag();
        var configuration = new Configuration();
        var filled = new List<string>();
        foreach (var path in paths)
        {
            diagnostics.Capture(() =>
            {
                var top = Section.Open(TextFile.Read(path, diagnostics));
                if (!top.IsBlank)
                {
                    filled.Add(Path.GetFullPath(path));
                }
                else if (filledBefore.Contains(Path.GetFullPath(path)))
                {
                    throw top.File.Failure(0, Emptied);
                }

                configuration = Apply(top, configuration);
            });
        }

        diagnostics.ThrowIfFailed();

        // The other channel of a pair may be in any of the files, or be set later through the API.
        foreach (var (_, fault) in new DiversePairs(configuration.Channels).Faults)
        {
            diagnostics.Warn(paths[^1], 0, fault);
        }

        return new ConfigurationFile(configuration, diagnostics.Warnings, diagnostics.Files)
        {
            Paths = paths,
            FilledPaths = [.. filled],
        };
    }

    /// <summary>The ranges are those that a query's fields can carry (RFC 3376, section 4.1).</summary>
    private static IgmpSettings ReadIgmp(Section section, IgmpSettings before)
    {
        var igmp = section.Bind(before);
        section.Check("querier", igmp.Querier.IsV4, "must be an IPv4 address; it is not used for MLD");
        section.Check("querier", igmp.Querier == IpAddress.Any || ChannelRules.SourceError(igmp.Querier) is null,
            "must be the address of a host, or 0.0.0.0");
        section.Check("robustness", igmp.Robustness is >= 1 and <= 7, "must be between 1 and 7");
        section.Check("query_interval", igmp.QueryInterval.TotalSeconds is >= 1 and <= 31744,
            "must be between 1s and 31744s");
        section.Check("response_time", igmp.ResponseTime.TotalSeconds is >= 0.1 and <= 3174,
            "must be between 100ms and 3174s");
        section.Check("last_member_interval", igmp.LastMemberInterval.TotalSeconds is >= 0.1 and <= 3174,
            "must be between 100ms and 3174s");
        section.Check("response_time", !section.IsValid || igmp.ResponseTime < igmp.QueryInterval,
            $"is {igmp.ResponseTime.InWords()}, and must be shorter than 'query_interval'");
        return igmp;
    }

    private static Limits ReadLimits(Section section, Limits before)
    {
        var limits = section.Bind(before);
        foreach (var limit in typeof(Limits).GetProperties())
        {
            section.Check(Values.KeyOf(limit.Name), limit.GetValue(limits) is not 0, "must be at least 1");
        }

        return limits;
    }
}

using Espalier.Core;

namespace Espalier.Control.Parts;

/// <summary>
/// Keeps the reservations that the configuration asks for. One that is not whole is tried again whenever something
/// has changed that could help it, those that have been granted first.
/// </summary>
internal sealed class Reservations
{
    /// <summary>Viewers free bandwidth all the time, so that is looked at only this often.</summary>
    private static readonly TimeSpan PauseAfterFreeing = TimeSpan.FromMilliseconds(100);
    private static readonly TimeSpan PauseAfterRejection = TimeSpan.FromSeconds(5);

    private readonly Context context;
    private readonly Admission admission;
    private readonly Placement placement;
    private readonly ReservationReporter reporter;
    private readonly OrderedDictionary<string, Reservation> byId = [];

    /// <summary>The one reservation that may carry each kind of traffic.</summary>
    private readonly Dictionary<Flowspec, Reservation> owners = [];
    private readonly List<Reservation> retired = [];
    private bool isDue;
    private bool isStirred;

    public Reservations(Context context, Fabric fabric, HostTable hosts, Admission admission)
    {
        (this.context, this.admission) = (context, admission);
        placement = new Placement(context, admission.Lingering);
        Addresses = new AddressBook(context, fabric, hosts);
        Pipeline = new PathPipeline(context, fabric);
        reporter = new ReservationReporter(context, fabric, Addresses, placement, owners);
        Addresses.Changed += () => isDue = true;
        fabric.TrunkChanged += _ => isDue = true;
        fabric.FiguresChanged += (_, _) => isDue = true;
    }

    public AddressBook Addresses { get; }

    public PathPipeline Pipeline { get; }

    public IEnumerable<ReservationView> Views => byId.Values.Select(reporter.View);

    public void ApplyConfiguration()
    {
        var asked = context.Configuration.Reservations.ToDictionary(setting => setting.Id);
        foreach (var (id, reservation) in byId.ToList())
        {
            if (!asked.TryGetValue(id, out var setting) || Flowspec.Of(setting) != reservation.Flowspec)
            {
                byId.Remove(id);
                retired.Add(reservation);
                if (owners.GetValueOrDefault(reservation.Flowspec) == reservation)
                {
                    owners.Remove(reservation.Flowspec);
                }
            }
        }

        foreach (var setting in context.Configuration.Reservations)
        {
            byId.TryAdd(setting.Id, new Reservation(setting));
            byId[setting.Id].Setting = setting;
            owners.TryAdd(Flowspec.Of(setting), byId[setting.Id]);
        }

        Addresses.Follow([.. asked.Values.SelectMany(setting => new[] { setting.Source, setting.Destination })]);
        isDue = true;
    }

    /// <summary>Bandwidth has come free.</summary>
    public void Stir()
    {
        if (!isStirred && byId.Count > 0)
        {
            isStirred = true;
            context.After(PauseAfterFreeing, () =>
            {
                isStirred = false;
                isDue |= byId.Values.Any(reservation => reservation.Hindrance == Hindrance.Bandwidth);
            });
        }
    }

    /// <summary>A switch has refused an entry. If it is a path's, that path is given up for a while.</summary>
    public void OnRejected(Switch by, RuleKey key)
    {
        if (key.Kind == RuleKind.Path
            && byId.Values.FirstOrDefault(each => each.Written.ContainsKey((by, key)))
                is { Holding: { } holding } refused)
        {
            Reject(refused, holding, by, Flowspec.Read(key).Shares);
            isDue = true;
        }
    }

    /// <summary>
    /// Takes the paths that the switches hold as those of the reservations that cover the same traffic.
    /// </summary>
    public void Adopt(Dictionary<Switch, Entries> tables)
    {
        var found = FoundPath.In(tables);
        foreach (var (flowspec, reservation) in owners.Where(owner => owner.Value.Holding is null))
        {
            if (found[flowspec.Digest].ToList() is [var first, ..] paths)
            {
                Addresses.Assume(flowspec.Source, first.From);
                Addresses.Assume(flowspec.Destination, first.To);
                paths.ForEach(each => Pipeline.MeterOf(reservation, each.Path.Shares, each.From.Switch, each.Meter));
                (reservation.IsGranted, reservation.FormerPaths) = (true, [.. paths.Select(each => each.Path)]);
                placement.Restore(reservation, first.From, first.To);
            }
        }

        isDue = true;
    }

    public void Update()
    {
        if (!isDue || admission.IsPaused || byId.Count + retired.Count == 0)
        {
            return;
        }

        // The news of failed links has yet to reach the sources.
        isDue = false;
        context.Network.Finish();
        foreach (var reservation in retired)
        {
            placement.Vacate(reservation);
            Pipeline.Write(reservation, () => { });
            reporter.AnnounceEnd(reservation);
        }

        retired.Clear();
        foreach (var reservation in byId.Values)
        {
            var (from, to) = EndsOf(reservation);
            if (reservation.Holding is { } holding && !placement.IsCurrent(holding, reservation.Setting, from, to))
            {
                placement.Vacate(reservation);
            }
        }

        placement.Relieve(byId.Values);
        foreach (var reservation in byId.Values.OrderByDescending(each => each.IsGranted))
        {
            if (!reservation.IsWhole || reservation.Holding != reservation.WrittenFor)
            {
                Advance(reservation);
            }
        }
    }

    private (Port? From, Port? To) EndsOf(Reservation reservation) =>
        (Addresses.PortOf(reservation.Setting.Source), Addresses.PortOf(reservation.Setting.Destination));

    private void Advance(Reservation reservation)
    {
        (reservation.Hindrance, reservation.Diagnosis) = (TryPlace(reservation), null);
        reservation.WrittenFor = reservation.Holding;
        Pipeline.Write(reservation, () =>
        {
            reservation.IsGranted |= reservation.IsWhole;
            if (byId.GetValueOrDefault(reservation.Setting.Id) == reservation)
            {
                reporter.Announce(reservation);
            }
        });
    }

    private Hindrance TryPlace(Reservation reservation)
    {
        var setting = reservation.Setting;
        if (owners[reservation.Flowspec] != reservation)
        {
            return Hindrance.Duplicate;
        }

        if (EndsOf(reservation) is not ({ } from, { } to))
        {
            var isEarly = Addresses.IsSought(setting.Source) || Addresses.IsSought(setting.Destination);
            return isEarly ? Hindrance.None : Hindrance.UnknownHost;
        }

        if (from == to)
        {
            return Hindrance.Unreachable;
        }

        if (!(reservation.Rejection?.Until > context.Now))
        {
            placement.Place(reservation, from, to);
        }

        foreach (var path in reservation.Paths)
        {
            if (reservation.Holding is { } holding && Pipeline.MeterOf(reservation, path.Shares, from.Switch) is null)
            {
                Reject(reservation, holding, from.Switch, path.Shares);
            }
        }

        return reservation.IsWhole ? Hindrance.None
            : reservation.Rejection?.Until > context.Now ? Hindrance.SwitchRejected
            : Hindrance.Bandwidth;
    }

    private void Reject(Reservation reservation, Holding holding, Switch by, Shares shares)
    {
        placement.Release(holding.Connection, shares);
        if (!reservation.IsGranted)
        {
            placement.Vacate(reservation);
        }

        reservation.Rejection = (by, context.Now + PauseAfterRejection);
        context.After(PauseAfterRejection, () => isDue = true);
    }
}

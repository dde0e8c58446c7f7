using Espalier.Control.Agents;
using Espalier.Control.Primitives;
using Espalier.Control.Topology;
using Espalier.Control.Views;
using Espalier.Core;
using Espalier.Settings;

namespace Espalier.Control.Planning.Unicast;

/// <summary>
/// Keeps the reservations that the configuration asks for. One that is not whole is tried again whenever something
/// has changed that could help it, those that have been granted first.
/// </summary>
internal sealed class Reservations(
    Network network,
    Timers timers,
    AgentRunner agents,
    ReservationTable table,
    AddressResolver addresses,
    Placement placement,
    PathProtection protection,
    PathMeters meters,
    ReservationReporter reporter)
{
    /// <summary>Viewers free bandwidth all the time, so that is looked at only this often.</summary>
    private static readonly TimeSpan PauseAfterFreeing = TimeSpan.FromMilliseconds(100);

    private static readonly TimeSpan PauseAfterRejection = TimeSpan.FromSeconds(5);

    private readonly List<Reservation> removed = [];

    /// <summary>By link, the most that others were seen to hold during the last pass.</summary>
    private Rate[] seenReserved = [];

    private bool isDue;
    private bool isPassing;
    private bool isCheckScheduled;

    /// <summary>
    /// A reservation's paths or detours may have changed. The flag says that it is to leave a detour.
    /// </summary>
    public event Action<Reservation, bool>? Planned;

    public IEnumerable<ReservationView> Views => table.All.Select(reporter.View);

    public void Apply(Configuration configuration)
    {
        removed.AddRange(table.Load(configuration.Reservations));
        addresses.Track([.. configuration.Reservations.Select(HostPair.Of)]);
        isDue = true;
    }

    /// <summary>A host, a link or a link's figures have changed.</summary>
    public void MarkDirty() => isDue = true;

    /// <summary>Has every detour checked again.</summary>
    public void ReviewDetours() =>
        table.All.Where(each => each.Routes.Count > 0).ToList().ForEach(protection.MarkStale);

    /// <summary>
    /// Bandwidth has come free. A failed search frees its own claims too, so a pass follows only if some link now has
    /// more room than the last pass saw.
    /// </summary>
    public void OnFreed()
    {
        if (!isCheckScheduled && table.Count > 0)
        {
            isCheckScheduled = true;
            timers.After(PauseAfterFreeing, () =>
            {
                isCheckScheduled = false;
                if (isPassing)
                {
                    OnFreed();
                }
                else if (table.All.Any(reservation => reservation.Refusal == RefusalReason.Bandwidth))
                {
                    isDue |= seenReserved.Where((seen, link) => network.Ledger.Reserved(new LinkId(link)) < seen).Any();
                }
            });
        }
    }

    /// <summary>A switch has refused an entry of a path, which is given up for a while.</summary>
    public void OnRejected(Reservation reservation, Switch by, Shares shares)
    {
        if (reservation.Allocation is not null && table.Contains(reservation))
        {
            Reject(reservation, by, shares);
            isDue = true;
        }
    }

    /// <summary>A reservation has been given a path that keeps off a drained link.</summary>
    public void OnMoved(Reservation reservation)
    {
        reservation.IsLeavingDetour = true;
        protection.MarkStale(reservation);
    }

    /// <summary>The switches have confirmed all that has been planned for a reservation.</summary>
    public void OnConfirmed(Reservation reservation)
    {
        reservation.IsGranted |= reservation.IsWhole && reservation.Allocation == reservation.WrittenFor;
        if (table.Contains(reservation))
        {
            reporter.Announce(reservation);
        }
    }

    public void Update()
    {
        if (isDue && !isPassing && table.Count + removed.Count > 0)
        {
            isPassing = true;
            agents.Start(ProcedureScope.Calls, Pass());
        }
    }

    /// <summary>Frees all that should no longer be held, and then places all that is missing.</summary>
    private IEnumerable<Until> Pass()
    {
        isDue = false;
        FreeStale();
        yield return Until.Idle;

        foreach (var wait in table.All.ToList().SelectMany(protection.Repair))
        {
            yield return wait;
        }

        seenReserved = new Rate[network.Topology.DirectionCount];
        foreach (var reservation in table.All.OrderByDescending(each => each.IsGranted).ToList().Where(table.Contains))
        {
            if (!reservation.IsWhole || reservation.Allocation != reservation.WrittenFor
                || protection.IsStale(reservation))
            {
                NoteReserved();
                foreach (var wait in Place(reservation))
                {
                    yield return wait;
                }

                NoteReserved();
            }
        }

        isPassing = false;
    }

    private void FreeStale()
    {
        foreach (var reservation in removed)
        {
            placement.Vacate(reservation);
            HandOver(reservation);
            reporter.AnnounceEnd(reservation);
        }

        removed.Clear();
        foreach (var reservation in table.All)
        {
            FreeRejected(reservation);
            if (reservation.Allocation is { } held
                && !placement.IsCurrent(held, reservation.Setting, addresses.EndpointsOf(reservation)))
            {
                placement.Vacate(reservation);
            }
        }

        placement.Relieve(table.All);
    }

    private void NoteReserved()
    {
        for (var link = 0; link < seenReserved.Length; link++)
        {
            seenReserved[link] = Rate.Max(seenReserved[link], network.Ledger.Reserved(new LinkId(link)));
        }
    }

    private IEnumerable<Until> Place(Reservation reservation)
    {
        var refusal = RefusalWithoutSearch(reservation);
        if (refusal is null && addresses.EndpointsOf(reservation) is { } ends
            && !(reservation.Rejection?.Until > timers.Now))
        {
            foreach (var wait in placement.Place(reservation, ends))
            {
                yield return wait;
            }
        }

        foreach (var path in reservation.Paths)
        {
            var first = reservation.Allocation!.Ends.From.Switch;
            if (meters.MeterOf(reservation, path.Shares, first) is null)
            {
                Reject(reservation, first, path.Shares);
            }
        }

        FreeRejected(reservation);
        reservation.Refusal = refusal ?? (reservation.IsWhole ? RefusalReason.None
            : reservation.Rejection?.Until > timers.Now ? RefusalReason.SwitchRejected
            : RefusalReason.Bandwidth);
        (reservation.Diagnosis, reservation.WrittenFor) = (null, reservation.Allocation);
        HandOver(reservation);
        yield return Until.Idle;
    }

    /// <summary>Completes a reservation's plan, and hands it to the roll-out.</summary>
    private void HandOver(Reservation reservation)
    {
        protection.Plan(reservation);
        meters.DropUnused(reservation);
        (var leavesDetour, reservation.IsLeavingDetour) = (reservation.IsLeavingDetour, false);
        Planned?.Invoke(reservation, leavesDetour);
    }

    /// <returns>
    /// Null if a search is called for, and <see cref="RefusalReason.None"/> if it is too soon to say.
    /// </returns>
    private RefusalReason? RefusalWithoutSearch(Reservation reservation)
    {
        var ends = addresses.EndpointsOf(reservation);
        return table.RivalOf(reservation, ends?.Vlan) is not null ? RefusalReason.Duplicate
            : ends is var (from, to, _) ? (from == to ? RefusalReason.Unreachable : null)
            : addresses.IsResolving(reservation.Hosts) ? RefusalReason.None
            : RefusalReason.UnknownHost;
    }

    /// <summary>
    /// Notes a refusal by a switch. Only a pass changes what is held, so the shares are freed by one.
    /// </summary>
    private void Reject(Reservation reservation, Switch by, Shares shares)
    {
        reservation.RejectedShares |= shares;
        reservation.Rejection = (by, timers.Now + PauseAfterRejection);
        timers.After(PauseAfterRejection, MarkDirty);
    }

    private void FreeRejected(Reservation reservation)
    {
        if (!reservation.RejectedShares.IsEmpty)
        {
            reservation.Allocation?.Connection.Release(reservation.RejectedShares);
            reservation.RejectedShares = default;
            if (!reservation.IsGranted)
            {
                placement.Vacate(reservation);
            }
        }
    }
}

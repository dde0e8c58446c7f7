using Espalier.Control.Primitives;
using Espalier.Settings;

namespace Espalier.Control.Planning.Unicast;

/// <summary>The reservations that are asked for, and which of them carries each kind of traffic.</summary>
internal sealed class ReservationTable
{
    private readonly OrderedDictionary<string, Reservation> byId = [];
    private readonly Dictionary<Flowspec, Reservation> owners = [];

    /// <summary>In the order that they were first asked for.</summary>
    public IEnumerable<Reservation> All => byId.Values;

    public int Count => byId.Count;

    public bool Contains(Reservation reservation) => byId.GetValueOrDefault(reservation.Setting.Id) == reservation;

    /// <summary>
    /// The reservation that keeps another from carrying its traffic on a VLAN. Of one that names the VLAN and one that
    /// names none, it is whichever was there first.
    /// </summary>
    /// <param name="vlan">Null if the hosts have not been found.</param>
    public Reservation? RivalOf(Reservation reservation, VlanId? vlan)
    {
        var asked = reservation.Flowspec;
        return !IsOwner(reservation) ? OwnerOf(asked)
            : vlan is not null && OwnerOf(asked with { Vlan = asked.Vlan is null ? vlan : null }) is { } other
                && other.Vlan == vlan ? other
            : null;
    }

    /// <summary>Takes a new list. Returns those that are gone from it, or now cover other traffic.</summary>
    public List<Reservation> Load(ImmutableArray<ReservationSetting> settings)
    {
        var asked = settings.ToDictionary(setting => setting.Id, Flowspec.Of);
        var removed =
            All.Where(each => !asked.TryGetValue(each.Setting.Id, out var now) || now != each.Flowspec).ToList();
        foreach (var reservation in removed)
        {
            byId.Remove(reservation.Setting.Id);
            if (IsOwner(reservation))
            {
                owners.Remove(reservation.Flowspec);
            }
        }

        foreach (var setting in settings)
        {
            byId.TryAdd(setting.Id, new Reservation(setting));
            byId[setting.Id].Setting = setting;
            owners.TryAdd(Flowspec.Of(setting), byId[setting.Id]);
        }

        return removed;
    }

    /// <summary>The one reservation that may carry this traffic.</summary>
    private Reservation? OwnerOf(Flowspec flowspec) => owners.GetValueOrDefault(flowspec);

    private bool IsOwner(Reservation reservation) => OwnerOf(reservation.Flowspec) == reservation;
}

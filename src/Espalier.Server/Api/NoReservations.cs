namespace Espalier.Server;

/// <summary>Stands in until the engine places reservations: it holds none.</summary>
internal static class NoReservations
{
    public static IEnumerable<ReservationView> Reservations(this Control.Parts.Inspector inspector) => [];
}

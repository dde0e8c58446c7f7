using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics.X86;

namespace Espalier.Control.Primitives;

/// <summary>Has the processor fetch an object that will soon be needed, and does not wait for it.</summary>
internal static class Prefetch
{
    private const int CacheLine = 64;

    /// <remarks>It is a hint, so it does no harm if the object is null, or the collector has just moved it.</remarks>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static unsafe void Start(object? item)
    {
        if (Sse.IsSupported)
        {
            var address = (byte*)Unsafe.As<object?, nint>(ref item);
            Sse.Prefetch0(address);
            Sse.Prefetch0(address + CacheLine);
        }
    }
}

// A workgroup takes a chain or a lattice, and its threads exchange their stages. alone.wgsl says what each name does.

// The high parts of SHARED_SLOTS slots, and then the low parts of PRECISE_SLOTS. Threads beyond the last site have
// places too, which only they read. With a branch around each write instead, SwiftShader never ends compiling.
const PLACES = SHARE * THREADS;
const PLANE = POINTS * PLACES;
const EXCHANGED = PLANE * (SHARED_SLOTS + PRECISE_SLOTS);

#if EXCHANGE_IN_STORAGE
#if VULKAN
// A barrier alone does not make a thread's writes visible there.
@coherent
#endif
var<Scratch> exchange: array<Float>;
#else
var<workgroup> exchange: array<Float, EXCHANGED>;
#endif

// Three pairs, used in turn. While one is filled, a slow thread may still read the last, and the next is
// cleared. So one barrier is enough for each reduction.
var<workgroup> reductions: array<atomic<u32>, 6>;
var<private> turn: u32;
var<workgroup> agreement: u32;
var<private> norm: array<vec2<u32>, WIDTH>;

fn join_team(group: u32, thread: u32) -> bool {
    row = row_at(group);
    member = thread;
    if member < 6u {
        atomicStore(&reductions[member], 0u);
    }
    team_barrier();
    return group < launch.rows;
}

fn team_barrier() {
#if EXCHANGE_IN_STORAGE
    storageBarrier();
#endif
    workgroupBarrier();
}

// Compilers allow a barrier only under conditions that they can prove to be the same for all threads, which nothing
// from a private variable or a buffer is. A software driver asks for no proof, and its barriers are slow.
fn agreed_bits(bits: u32) -> u32 {
#if SOFTWARE
    return bits;
#else
    if member == 0u {
        agreement = bits;
    }
    return workgroupUniformLoad(&agreement);
#endif
}

fn agreed(condition: bool) -> bool {
    return agreed_bits(u32(condition)) != 0u;
}

fn finish_reduction() -> vec2<u32> {
    team_barrier();
    let result = vec2(atomicLoad(&reductions[turn]), atomicLoad(&reductions[turn + 1u]));
    if member < 2u {
        atomicStore(&reductions[(turn + 4u) % 6u + member], 0u);
    }
    turn = (turn + 2u) % 6u;
    return result;
}

fn team_max(ranks: vec2<u32>) -> vec2<u32> {
    atomicMax(&reductions[turn], ranks.x);
    atomicMax(&reductions[turn + 1u], ranks.y);
    return finish_reduction();
}

// The terms are added as multiples of a quantum, since whole numbers give the same bits in any order.
fn team_sum(term: Float) -> Float {
    let quantum = (unrank(team_max(vec2(rank(abs(term)))).x) + TINY) * 0x1p-22;
    atomicAdd(&reductions[turn], bitcast<u32>(i32(floor(f32(term / quantum) + 0.5))));
    return quantum * Float(f32(bitcast<i32>(finish_reduction().x)));
}

fn exchange_place(point: u32, slot: u32, site: u32) -> u32 {
#if EXCHANGE_IN_STORAGE
    return row * EXCHANGED + slot * PLANE + point * PLACES + site;
#else
    return slot * PLANE + point * PLACES + site;
#endif
}

fn stage_at(point: u32, slot: u32, site: u32) -> Pair {
    var x = Pair(exchange[exchange_place(point, slot, site)], 0.0);
    if slot < PRECISE_SLOTS {
        x.low = exchange[exchange_place(point, SHARED_SLOTS + slot, site)];
    }
    return x;
}

fn put_stage(own: u32, point: u32, slot: u32, x: Pair) {
    let place = member + own * THREADS;
    if slot < SHARED_SLOTS {
        exchange[exchange_place(point, slot, place)] = x.high;
        if slot < PRECISE_SLOTS {
            exchange[exchange_place(point, SHARED_SLOTS + slot, place)] = x.low;
        }
    }
}

fn forget_stage(point: u32) {}

fn own_stage(own: u32, point: u32, slot: u32) -> Pair {
    return stage_at(point, slot, member + own * THREADS);
}

// In a lattice, that of the site at `offset` from this one.
fn neighbour_stage(own: u32, point: u32, slot: u32, offset: u32) -> Pair {
    let site = site_of(own) + offset;
    return stage_at(point, slot, select(site, site - SITES, offset > 0u && site >= SITES));
}

// In a chain, the blocks of the force's input are the positions behind, here and ahead.
fn force_input(own: u32, point: u32, index: u32) -> Pair {
    let one_past = site_of(own) + index / WIDTH;
    let is_before = one_past == 0u;
    let is_after = one_past > SITES;
    let site = select(select(one_past - 1u, 0u, is_after), SITES - 1u, is_before);
    return select_pair(stage_at(point, index % WIDTH, site), Pair(), !IS_PERIODIC && (is_before || is_after));
}

fn any_stage(point: u32, index: u32) -> Pair {
    return stage_at(point, index / SITES, index % SITES);
}

// All sites have one unit, so they share one scale.
fn add_to_norm(l: u32, amount: Float, allowed: Float) {
    norm[l] = max(norm[l], vec2(rank(amount), rank(allowed + TINY)));
}

fn read_norm() -> f32 {
    var largest = 0u;
    for (var l = 0u; l < WIDTH; l++) {
        let ranks = team_max(norm[l]);
        largest = max(largest, bitcast<u32>(f32(unrank(ranks.x) / unrank(ranks.y))) & 0x7fffffffu);
        norm[l] = vec2(0u);
    }
    return bitcast<f32>(agreed_bits(largest));
}

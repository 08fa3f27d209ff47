#include "daemon/fleet/scripts.h"

/* The generation is the id of the one entry in a second stream. That is unique, and needs no
 * command beyond those that operators' ACLs already allow. */
#define FIND_GENERATION                                                                            \
    "local mark = redis.call('XRANGE', KEYS[3], '-', '+', 'COUNT', 1)[1]\n"                        \
    "local generation = mark and redis.call('EXISTS', KEYS[1]) == 1 and mark[1] or ''\n"

#define REQUIRE_GENERATION FIND_GENERATION "if generation ~= ARGV[#ARGV] then return false end\n"

const char script_check[] =
    FIND_GENERATION "return {#redis.call('XRANGE', KEYS[1], ARGV[1], ARGV[1]),\n"
                    "        #redis.call('XRANGE', KEYS[1], ARGV[2], ARGV[2]), generation}";

const char script_append[] = REQUIRE_GENERATION
    "if redis.call('EXISTS', KEYS[1]) == 0 then redis.call('DEL', KEYS[2], KEYS[3]) end\n"
    "if generation == '' then generation = redis.call('XADD', KEYS[3], '*', 'begun', 1) end\n"
    "local id = redis.call('XADD', KEYS[1], '*', 'batch', ARGV[1])\n"
    "local bytes = redis.call('INCRBY', KEYS[2], #ARGV[1])\n"
    "for _ = 1, 1000 do\n"
    "  local oldest = redis.call('XRANGE', KEYS[1], '-', '+', 'COUNT', 1)[1]\n"
    "  local age = id:match('%d+') - oldest[1]:match('%d+')\n"
    "  if oldest[1] == id or (bytes <= ARGV[2] + 0 and age <= ARGV[3] + 0) then break end\n"
    "  redis.call('XDEL', KEYS[1], oldest[1])\n"
    "  bytes = redis.call('DECRBY', KEYS[2], #oldest[2][2])\n"
    "end\n"
    "for _, key in ipairs(KEYS) do redis.call('PEXPIRE', key, ARGV[3]) end\n"
    "return {id, generation}";

const char script_read[] = REQUIRE_GENERATION
    "local found, bytes, id = {}, 0, ARGV[1]\n"
    "while #found < 128 and bytes < 65536 do\n"
    "  local entry = redis.call('XRANGE', KEYS[1], '(' .. id, '+', 'COUNT', 1)[1]\n"
    "  if not entry then break end\n"
    "  local batch = entry[2][2]\n"
    "  id, bytes = entry[1], bytes + #batch\n"
    "  table.insert(found, id)\n"
    "  table.insert(found, #batch <= ARGV[2] + 0 and batch or '')\n"
    "end\n"
    "return found";
